# One app's image, from the bundle that `npm run build` leaves in apps/<app>/dist. scripts/build-images.sh does both.
ARG BASE_IMAGE=docker.io/library/node:24-slim
FROM ${BASE_IMAGE}

ARG APP=cli
LABEL org.opencontainers.image.title="pravega-stream-tools/${APP}" \
      org.opencontainers.image.licenses="Apache-2.0"
COPY apps/${APP}/dist/ /app/

# A number, so that Kubernetes can check runAsNonRoot.
USER 1000:1000
ENTRYPOINT ["node", "/app/main.js"]
