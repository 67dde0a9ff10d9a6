# Runs the image that the Dockerfile beside this file builds. Change the registry to yours.
job: pipeline
image:
  name: registry.example.com/typed-records:0.1.0
# The file ends, so this is a Kubernetes Job, which is not started again when it has finished.
bounded: true
