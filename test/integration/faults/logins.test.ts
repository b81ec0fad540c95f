import { once } from 'node:events';
import { writeFile } from 'node:fs/promises';
import { createServer } from 'node:https';
import { join } from 'node:path';
import { afterEach, describe, expect, it, onTestFinished, vi } from 'vitest';
import { connect } from '../../../index.ts';
import { node } from '../../support/cassandra.ts';
import { onPages, when } from '../../support/proxy/faults.ts';
import { passwordLogin, sigV4Login } from '../../support/proxy/logins.ts';
import { badCredentials } from '../../support/proxy/responses.ts';
import { astra, keyspaces } from '../../support/proxy/services.ts';
import { OPCODE } from '../../support/proxy/wire.ts';
import { newAuthority } from './fixtures/certificates.ts';
import { temporaryFolder } from './fixtures/cli.ts';
import { connectTo, startProxy } from './fixtures/proxied.ts';
import { READINGS, sumOf, useReadings } from './fixtures/readings.ts';
import { zip } from './fixtures/zip.ts';

const keyspace = 'logins';
const context = useReadings(keyspace);
const { ca, issue } = newAuthority('Test authority');

function dropsConnections(proxy) {
  return onPages(2, 2, () => proxy.sockets.forEach((socket) => socket.destroy()));
}

describe('SigV4', () => {
  const KEYS = { accessKeyId: 'dummy-id', secretAccessKey: 'dummy-secret', sessionToken: 'dummy/token==' };
  const options = { keyspace, sigv4: 'eu-west-1', tls: { ca } };
  afterEach(() => vi.unstubAllEnvs());

  function startKeyspaces(keys) {
    vi.stubEnv('AWS_EC2_METADATA_DISABLED', 'true');
    vi.stubEnv('AWS_PROFILE', undefined);
    vi.stubEnv('AWS_ACCESS_KEY_ID', KEYS.accessKeyId);
    vi.stubEnv('AWS_SECRET_ACCESS_KEY', KEYS.secretAccessKey);
    vi.stubEnv('AWS_SESSION_TOKEN', KEYS.sessionToken);
    return startProxy([sigV4Login('eu-west-1', keys), ...keyspaces()], issue('127.0.0.1'));
  }

  it('signs each new connection with the usual AWS credentials', async () => {
    const proxy = await startKeyspaces(KEYS);
    proxy.behaviours.unshift(dropsConnections(proxy));
    const rs = await connectTo(proxy, options);
    expect(await rs.table('readings').sum('v')).toBe(sumOf(READINGS));
    expect(proxy.connections).toBeGreaterThan(1);
  });

  it('that is refused points at the AWS credentials, and is not tried again', async () => {
    const proxy = await startKeyspaces({ ...KEYS, secretAccessKey: 'another' });
    const error = await connectTo(proxy, options).catch((thrown) => thrown);
    expect(error).toMatchObject({ code: 'ACCESS_DENIED', message: expect.stringContaining('AWS credentials') });
    expect(error.message).not.toContain('dummy');
    expect(proxy.connections).toBe(1);
  });
});

describe('an Astra bundle', () => {
  const login = { username: 'token', password: 'dummy-token' };

  /** A metadata service and an SNI proxy, which both want the bundle's client certificate. */
  async function startAstra(bundled = {}) {
    const hostId = String((await context.admin.execute('SELECT host_id FROM system.local')).first().host_id);
    const tls = { ...issue('127.0.0.1'), ca, requestCert: true };
    const proxy = await startProxy([passwordLogin(login.username, login.password), ...astra()], tls);
    const contact = { local_dc: 'datacenter1', contact_points: [hostId], sni_proxy_address: `127.0.0.1:${proxy.port}` };
    const service = createServer(tls, (_, response) => response.end(JSON.stringify({ contact_info: contact })));
    await once(service.listen(0, '127.0.0.1'), 'listening');
    onTestFinished(() => void service.close());

    const bundle = join(await temporaryFolder(), 'secure-connect.zip');
    const config = JSON.stringify({ host: '127.0.0.1', port: service.address().port });
    await writeFile(bundle, zip({ 'config.json': config, 'ca.crt': ca, ...issue('client'), ...bundled }));
    return { proxy, bundle, hostId };
  }

  it('leads to each node by its id, also after a lost connection', async () => {
    const { proxy, bundle, hostId } = await startAstra();
    proxy.behaviours.unshift(dropsConnections(proxy));
    const rs = await connect({ bundle, keyspace, ...login });
    onTestFinished(() => rs.close());
    expect(await rs.table('readings').sum('v')).toBe(sumOf(READINGS));
    expect(new Set(proxy.pages.map(({ socket }) => socket.servername))).toEqual(new Set([hostId]));
  });

  it('with a wrong token is refused', async () => {
    const { bundle } = await startAstra();
    await expect(connect({ bundle, ...login, password: 'wrong' })).rejects.toMatchObject({ code: 'ACCESS_DENIED' });
  });

  it('trusts only its own authority', async () => {
    const { bundle } = await startAstra({ 'ca.crt': newAuthority('Another').ca });
    await expect(connect({ bundle, ...login })).rejects.toMatchObject({ code: 'TLS_FAILED' });
  });

  it.each([
    ['is missing', undefined],
    ['is no archive', 'text'],
    ['names no service', zip({ 'config.json': '{}' })],
    ['is damaged', zip({ 'config.json': '{' })],
  ])('that %s is a mistake of usage', async (_, content) => {
    const bundle = join(await temporaryFolder(), 'file');
    if (content) await writeFile(bundle, content);
    await expect(connect({ bundle })).rejects.toMatchObject({
      code: 'USAGE',
      message: expect.stringContaining('secure connect bundle'),
    });
  });
});

describe('a certificate', () => {
  it('that has expired is refused', async () => {
    const proxy = await startProxy([], issue('127.0.0.1', -1));
    await expect(connectTo(proxy, { tls: { ca } })).rejects.toThrow('Its certificate has expired.');
    expect(proxy.connections).toBe(1);
  });

  it('for another name is accepted only once that name is given', async () => {
    const proxy = await startProxy([], issue('db.test'));
    await expect(connectTo(proxy, { tls: { ca } })).rejects.toMatchObject({
      code: 'TLS_FAILED',
      message: expect.stringContaining('Its certificate is for another name.'),
    });
    expect(proxy.connections).toBe(1);
    const rs = await connectTo(proxy, { keyspace, tls: { ca, serverName: 'db.test' } });
    expect(await rs.table('readings').sum('v')).toBe(sumOf(READINGS));
  });
});

it('reports a refused login rather than a node that is down, whichever is tried first', async () => {
  const [up, down] = [await startProxy([passwordLogin('user', 'right')]), await startProxy()];
  down.stop();
  const hosts = [up, down].map(({ port }) => `127.0.0.1:${port}`);
  for (let attempt = 0; attempt < 8; attempt++) {
    await expect(connect({ hosts, username: 'user', password: 'wrong' })).rejects.toMatchObject({
      code: 'ACCESS_DENIED',
    });
  }
});

it('says so when a server does not speak TLS', async () => {
  await expect(connectTo(node, { tls: { ca } })).rejects.toMatchObject({
    code: 'TLS_FAILED',
    message: expect.stringContaining('Check that it uses TLS on this port.'),
  });
});

it('does not blame the password when the server cannot check logins', async () => {
  const cannotCheck = () => badCredentials('Unable to perform authentication: Cannot achieve consistency level QUORUM');
  const isLogin = ({ opcode }) => opcode === OPCODE.authResponse;
  const proxy = await startProxy([when(isLogin, cannotCheck), passwordLogin('user', 'right')]);
  await expect(connectTo(proxy, { username: 'user', password: 'right' })).rejects.toMatchObject({
    code: 'UNREACHABLE',
  });
});
