# An NFS export as a volume. Set the server and the path, which user 1000 must be able to write, then:
#   kubectl apply -f values/nfs-samples/external-nfs-pv.yaml
apiVersion: v1
kind: PersistentVolume
metadata:
  name: stream-tools-nfs
spec:
  nfs:
    server: nfs.example.com
    path: /exports/streams
  # A soft mount can report a failure for a write that then happens.
  mountOptions: [hard, nfsvers=4.1]
  accessModes: [ReadWriteMany]
  # Only used to match the claim. NFS does not enforce it.
  capacity:
    storage: 1Ti
  storageClassName: ""
  persistentVolumeReclaimPolicy: Retain
