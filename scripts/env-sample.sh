# shellcheck shell=bash
# Copy this to scripts/env-local.sh and edit the copy. A variable that is already in the environment wins over it.

# The Kubernetes namespace of the jobs. It is also the scope of a stream that is named without one.
export NAMESPACE=examples

# Pravega's controller, as the pods reach it. A job's values file can name another.
export PRAVEGA_CONTROLLER_URI=tcp://pravega-pravega-controller.pravega.svc.cluster.local:9090

# Where the images are pushed, and where the cluster pulls them. It may end in a path.
#export IMAGE_REGISTRY=registry.example.com/data

# The scope, if it is not the namespace.
#export PRAVEGA_SCOPE=examples

# The images' tag, if it is not this version.
#export IMAGE_TAG=0.1.0-site1

# For a registry with plain HTTP or an unknown certificate. Docker takes this from its daemon's settings instead.
#export INSECURE_REGISTRY=1

# docker, podman or buildah, or skopeo for install.sh. Unset: the first that works.
#export CONTAINER_TOOL=podman

# The image to build on. It needs Node 20 or newer.
#export BASE_IMAGE=docker.io/library/node:24-slim
