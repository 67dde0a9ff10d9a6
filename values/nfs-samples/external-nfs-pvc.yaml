# Claims the volume of external-nfs-pv.yaml for the samples that write to a folder:
#   kubectl apply --namespace "$NAMESPACE" -f values/nfs-samples/external-nfs-pvc.yaml
apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  name: stream-tools-nfs
spec:
  volumeName: stream-tools-nfs
  storageClassName: ""
  accessModes: [ReadWriteMany]
  resources:
    requests:
      storage: 1Ti
