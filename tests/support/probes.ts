/** A job's health checks and metrics. It needs `metricsPort: 0`. */
export async function probesOf(job) {
  const { metricsPort } = await job.waitForLog(/Serving .* on 127\.0\.0\.1:/);
  const get = (path) => fetch(`http://127.0.0.1:${metricsPort}${path}`);
  return {
    status: async (path) => (await get(path)).status,
    metric: async (name) =>
      Number(new RegExp(`^stream_tools_${name}\\{.*\\} (.+)$`, 'm').exec(await (await get('/metrics')).text())?.[1]),
  };
}
