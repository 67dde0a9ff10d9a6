import * as z from 'zod';
import { apiError, jobDetail, jobList, jobName, jobSpec, jobSummary, logPage } from '../model.ts';
import { ROUTES, type Route } from './routes.ts';

const SCHEMAS: ReadonlyMap<z.ZodType, string> = new Map<z.ZodType, string>([
  [jobSpec, 'JobSpec'],
  [jobSummary, 'JobSummary'],
  [jobDetail, 'JobDetail'],
  [jobList, 'JobList'],
  [logPage, 'LogPage'],
  [apiError, 'Error'],
]);

/** As input, objects are open to more properties, which leaves later versions free to add some. */
function jsonSchema(schema: z.core.$ZodType): object {
  const { $schema: _dialect, ...rest } = z.toJSONSchema(schema, { io: 'input' });
  return rest;
}

function content(schema: z.ZodType | undefined): object | undefined {
  return schema && { 'application/json': { schema: { $ref: `#/components/schemas/${SCHEMAS.get(schema)}` } } };
}

function operation(route: Route): object {
  const inPath = { name: 'name', in: 'path', required: true, schema: jsonSchema(jobName) };
  const inQuery = Object.entries(route.query?.shape ?? {}).map(([name, schema]) => ({
    name,
    in: 'query',
    schema: jsonSchema(schema),
  }));
  const responses = Object.entries({
    ...route.responses,
    401: 'The token is missing or wrong.',
    503: 'The server is busy, starting or shutting down.',
  }).map(([status, description]) => [
    status,
    { description, content: content(Number(status) < 300 ? route.returns : apiError) },
  ]);
  return {
    operationId: route.id,
    summary: route.summary,
    parameters: [...(route.path.includes('{name}') ? [inPath] : []), ...inQuery],
    requestBody: route.body && { required: true, content: content(route.body) },
    responses: Object.fromEntries(responses),
  };
}

export function describeApi(): object {
  const paths: Record<string, object> = {};
  for (const route of ROUTES) {
    paths[route.path] = { ...paths[route.path], [route.method.toLowerCase()]: operation(route) };
  }
  return {
    openapi: '3.1.0',
    info: { title: 'Pravega Stream Tools session server', version: '1' },
    servers: [{ url: '/' }],
    security: [{ token: [] }],
    paths,
    components: {
      securitySchemes: { token: { type: 'http', scheme: 'bearer' } },
      schemas: Object.fromEntries([...SCHEMAS].map(([schema, name]) => [name, jsonSchema(schema)])),
    },
  };
}
