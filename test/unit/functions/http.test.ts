import { describe, expect, it } from 'vitest';
import { RingscanError } from '../../../core/errors.ts';
import { CONTRACTS } from '../../../functions/http/contracts.ts';
import { openApiDocument } from '../../../functions/http/openapi.ts';
import { readRequest } from '../../../functions/http/read-request.ts';
import { refusal } from '../../../functions/http/reply.ts';
import { ROUTES } from '../../../functions/http/routes.ts';
import { refuseRoundedNumbers } from '../../../functions/queries/exact-json.ts';

const BODY = '{"sql": "SELECT 1"}';
const submit = (event) => readRequest(CONTRACTS['POST /queries'], { body: BODY, ...event });
const bound = (number) => submit({ body: `{"sql": "SELECT ?", "params": [${number}]}` }).body.params[0];

describe('a request', () => {
  it('reads the same in base64, or after a byte-order mark', () => {
    expect(submit({ body: btoa(BODY), isBase64Encoded: true })).toEqual(submit());
    expect(submit({ body: `\uFEFF${BODY}` })).toEqual(submit());
  });

  it('has headers in any case', () => {
    expect(submit({ headers: { 'IDEMPOTENCY-key': 'k', Accept: '*/*' } }).headers).toEqual({ 'idempotency-key': 'k' });
  });

  it.each([
    ['11.330', 11.33],
    ['-1.5E3', -1500],
    ['0.0', 0],
    ['9007199254740993', { type: 'integer', value: '9007199254740993' }],
  ])('binds %s exactly', (number, parameter) => {
    expect(bound(number)).toEqual(parameter);
  });

  it.each(['0.12345678901234567890123', '1e999', '1e-999'])('refuses %s, which would be rounded', (number) => {
    expect(() => bound(number)).toThrow('would be rounded');
  });

  it.each([
    [{ queryStringParameters: { wait: '21' } }, /wait: /],
    [{ queryStringParameters: { wait: '' } }, /wait: /],
    [{ queryStringParameters: { wiat: '1' } }, /"wiat"/],
    [{ multiValueQueryStringParameters: { wait: ['1', '2'] } }, /more than once/],
    [{ headers: { 'Idempotency-Key': 'k'.repeat(256) } }, /idempotency-key: /],
    [{ body: null }, /sql: /],
    [{ body: btoa('{"sql": "SELECT \'\xe9\'"}'), isBase64Encoded: true }, /UTF-8/],
    [{ body: '['.repeat(200_000) + ']'.repeat(200_000) }, /nest/],
  ])('is refused, case %#', (event, message) => {
    expect(() => submit(event)).toThrow(message);
  });
});

describe('a direct invocation', () => {
  const check = (number) => () => refuseRoundedNumbers(JSON.parse(`{"sources": {"own": {"rows": [[${number}]]}}}`));

  it.each(['9007199254740993', '100000000000000000001', '0.12345678901234567891'])(
    'refuses %s, which Lambda rounds',
    (number) => {
      expect(check(number)).toThrow('Send it as a string');
    },
  );

  it.each(['9007199254740991', '-0.123456789012345', '1e-7'])('takes %s', (number) => {
    expect(check(number)).not.toThrow();
  });
});

describe('a refusal', () => {
  it("does not blame the caller's credentials for Cassandra's", () => {
    expect(refusal(new RingscanError('ACCESS_DENIED', 'Wrong password.'), 'id').statusCode).toBe(502);
  });

  it('points to the log, and quotes nothing, for an unexpected failure', () => {
    const { statusCode, body } = refusal(new Error('arn:aws:iam::1:role/inner'), 'request-7');
    expect([statusCode, body.includes('request-7'), body.includes('arn:')]).toEqual([500, true, false]);
  });
});

describe('the OpenAPI document', () => {
  const text = JSON.stringify(openApiDocument());
  const { paths, components } = JSON.parse(text);

  it('has every route, with the parameters of its path', () => {
    for (const [method, path] of ROUTES.map((route) => route.split(' '))) {
      const inPath = paths[path][method.toLowerCase()].parameters.filter((each) => each.in === 'path' && each.required);
      expect(inPath.map(({ name }) => `{${name}}`)).toEqual(path.match(/{\w+}/g) ?? []);
    }
  });

  it('refers to exactly the schemas that it holds', () => {
    const references = new Set([...text.matchAll(/"\$ref":"([^"]*)"/g)].map(([, target]) => target));
    expect(references).toEqual(new Set(Object.keys(components.schemas).map((name) => `#/components/schemas/${name}`)));
  });

  it('has the choice of a backup, and the backup in a status and in a report', () => {
    const fieldsOf = ({ responses }) => responses[200].content['application/json'].schema.properties;
    expect(Object.keys(components.schemas.Query.properties.options.properties)).toEqual(
      expect.arrayContaining(['backup', 'backupName']),
    );
    expect(fieldsOf(paths['/queries'].post).stats.properties.backup.required).toContain('takenAt');
    expect(fieldsOf(paths['/reports/{name}'].get).backup.required).toContain('ageSeconds');
  });

  it('has a comparison among the sources, with no side on another connection, and what a report compared', () => {
    const sources = Object.values(components.schemas).flatMap((each) => each.additionalProperties?.anyOf ?? []);
    const { properties, required } = sources.find((each) => each.properties?.diff).properties.diff;
    expect(required).toEqual(['source', 'target']);
    expect(Object.keys(properties.target.properties)).toEqual([
      'table',
      'columns',
      'backup',
      'backupName',
      'takenAt',
      'cluster',
    ]);
    const run = paths['/reports/{name}'].get.responses[200].content['application/json'].schema;
    expect(run.properties.changes.required).toContain('since');
  });

  it("gives a batch's queries the schema of a query", () => {
    const { queries } = paths['/batches'].post.requestBody.content['application/json'].schema.properties;
    expect(queries).toMatchObject({ maxItems: 100, items: { $ref: '#/components/schemas/Query' } });
  });

  it('states the limits that requests are held to', () => {
    expect(components.schemas.Query).toMatchObject({ required: ['sql'], additionalProperties: false });
    expect(paths['/queries'].post.parameters[0]).toMatchObject({
      name: 'wait',
      required: false,
      schema: { maximum: 20 },
    });
  });
});
