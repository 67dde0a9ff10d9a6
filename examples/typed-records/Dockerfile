# The stream-tools image runs TypeScript as it is, so there is nothing to install or compile.
ARG CLI_IMAGE
FROM ${CLI_IMAGE}

COPY pipeline.ts missions.ts mission.proto missions.txt /pipeline/
ENTRYPOINT ["node", "/app/main.js", "run", "/pipeline/pipeline.ts"]
