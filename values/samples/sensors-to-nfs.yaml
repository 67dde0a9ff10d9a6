# Text files on the NFS claim of values/nfs-samples.
#   scripts/jobs/stream-to-file-job.sh values/samples/sensors-to-nfs.yaml
job: stream-to-file
appParameters:
  input-stream: sensors
  output: /archive/sensors
volumes:
  - name: archive
    persistentVolumeClaim:
      claimName: stream-tools-nfs
taskManager:
  volumeMounts:
    - name: archive
      mountPath: /archive
