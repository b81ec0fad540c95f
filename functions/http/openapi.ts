import * as z from 'zod';
import { queryRequestSchema } from '../../core/plan/request.ts';
import { errorBodySchema } from '../../core/run/remote/wire.ts';
import { COMPONENTS, type Contract, CONTRACTS } from './contracts.ts';
import { partsOf, ROUTES } from './routes.ts';

export function openApiDocument(): object {
  const paths: Record<string, Record<string, object>> = {};
  for (const route of ROUTES) {
    const { method, path } = partsOf(route);
    (paths[path] ??= {})[method.toLowerCase()] = operationOf(CONTRACTS[route]);
  }
  return {
    openapi: '3.1.0',
    info: { title: 'ringscan', description: 'Analytical SQL over Cassandra tables, live or in backups.', version: '1' },
    // Relative, so it is whichever stack served this document.
    servers: [{ url: '.' }],
    security: [{ sigv4: [] }],
    paths,
    components: {
      schemas: { ...component('Query', queryRequestSchema), ...component('Error', errorBodySchema) },
      securitySchemes: {
        sigv4: { type: 'apiKey', in: 'header', name: 'Authorization', 'x-amazon-apigateway-authtype': 'awsSigv4' },
      },
    },
  };
}

function operationOf({ name, summary, path, query, headers, body, response, successes }: Contract): object {
  const answers = Object.entries(successes ?? { 200: summary }).map(([status, description]) => [
    status,
    { description, ...asJson(jsonSchemaOf(response)) },
  ]);
  return {
    operationId: name,
    summary,
    parameters: [...parametersOf('path', path), ...parametersOf('query', query), ...parametersOf('header', headers)],
    requestBody: body && { required: true, ...asJson(bodySchemaOf(body)) },
    responses: {
      ...Object.fromEntries(answers),
      default: { description: 'A refusal or a failure.', ...asJson({ $ref: `${COMPONENTS}/Error` }) },
    },
  };
}

function bodySchemaOf(body: z.ZodType): object {
  return body === queryRequestSchema ? { $ref: `${COMPONENTS}/Query` } : jsonSchemaOf(body);
}

function parametersOf(place: string, schema: z.ZodObject | undefined): object[] {
  return Object.entries<z.ZodType>(schema?.shape ?? {}).map(([name, field]) => ({
    name,
    in: place,
    required: !field.safeParse(undefined).success,
    schema: jsonSchemaOf(field),
  }));
}

function asJson(schema: object): object {
  return { content: { 'application/json': { schema } } };
}

/** Leaves out what is for callers in the same process: an instance of a class, and a compared table's connection. */
function jsonSchemaOf(schema: z.ZodType): object {
  const json = z.toJSONSchema(schema, {
    unrepresentable: 'any',
    override({ zodSchema, jsonSchema }) {
      for (const [name, field] of Object.entries(zodSchema instanceof z.ZodObject ? zodSchema.shape : {}))
        if (field instanceof z.ZodOptional && field.unwrap() instanceof z.ZodCustom)
          Reflect.deleteProperty(jsonSchema.properties!, name);
      if (jsonSchema.properties?.table) delete jsonSchema.properties.connection;
    },
  });
  return { ...json, $schema: undefined };
}

/** A recursive schema refers to its own definitions, which have to be components too. */
function component(name: string, schema: z.ZodType): Record<string, unknown> {
  const text = JSON.stringify(jsonSchemaOf(schema)).replaceAll('#/$defs/', `${COMPONENTS}/${name}`);
  const { $defs = {}, ...own } = JSON.parse(text) as { $defs?: object };
  return { [name]: own, ...Object.fromEntries(Object.entries($defs).map(([part, inner]) => [name + part, inner])) };
}
