import { modulesOf } from '../checkout.ts';

/** Each route with the fields of its request and responses, from the OpenAPI document. */
export async function routeSurface(root) {
  const { openApiDocument } = await modulesOf(root, 'functions/http/openapi.ts');
  const { paths, components } = JSON.parse(JSON.stringify(openApiDocument()));
  const surface = { offers: [], demands: [], ranges: {} };
  const add = (schema, place, isRequest) => addSchema(schema, place, { isRequest, surface });
  const jsonOf = ({ content }) => content['application/json'].schema;

  for (const [name, schema] of Object.entries(components.schemas)) add(schema, name, name !== 'Error');
  for (const [path, methods] of Object.entries(paths)) {
    for (const [method, { parameters, requestBody, responses }] of Object.entries(methods)) {
      const route = `${method.toUpperCase()} ${path}`;
      surface.offers.push(route);
      for (const { name, in: part, required, schema } of parameters) {
        add(schema, `${route} ${part} ${name}`, true);
        if (required) surface.demands.push([route, `needs ${part} ${name}`]);
      }
      if (requestBody) add(jsonOf(requestBody), `${route} body`, true);
      for (const [status, response] of Object.entries(responses)) add(jsonOf(response), `${route} ${status}`, false);
    }
  }
  return { ...surface, offers: [...new Set(surface.offers)] };
}

function addSchema(schema, path, context) {
  const { isRequest, isChoice, surface } = context;
  const { offers, demands, ranges } = surface;
  // The parts of a recursive schema are numbered as they come, so their numbers promise nothing.
  const place = path.replace(/(__schema)\d+/, '$1');
  offers.push(place);
  for (const type of [schema.type ?? []].flat()) {
    offers.push(`${place} is ${type}`);
    if (!isRequest) demands.push([place, `may be ${type}`]);
  }
  for (const value of schema.enum ?? [schema.const ?? []].flat()) offers.push(`${place} = ${value}`);
  if (schema.default !== undefined) offers.push(`${place} defaults to ${schema.default}`);
  if (isRequest && schema.maximum !== undefined) ranges[place] = [schema.minimum ?? 0, schema.maximum];
  for (const name of schema.required ?? []) {
    if (!isRequest) offers.push(`${place} always has ${name}`);
    // A new choice may need fields of its own.
    else if (!isChoice) demands.push([place, `needs ${name}`]);
  }

  for (const choice of schema.anyOf ?? schema.oneOf ?? []) addSchema(choice, place, { ...context, isChoice: true });
  for (const [name, field] of Object.entries(schema.properties ?? {})) addSchema(field, `${place}.${name}`, context);
  if (schema.items) addSchema(schema.items, `${place}[]`, context);
  if (schema.additionalProperties) addSchema(schema.additionalProperties, `${place}.*`, context);
}
