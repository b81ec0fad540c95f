import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterEach, beforeEach, expect, it, vi } from 'vitest';
import { readSettings } from '../../../cli/settings.ts';
import { home } from '../../support/cli.ts';

const folder = join(home, 'ringscan');
mkdirSync(folder);
writeFileSync(join(folder, 'ca.pem'), 'certificates');

const CONFIG = `version = 1
default = "prod"

[connections.prod]
host = ["a", "b"]
port = 1
keyspace = "file"
datacenter = "file"
ca = "ca.pem"
allow-filtering = false

[connections.stack]
api = "https://stack.example"
`;

function settings(config, flags = {}) {
  writeFileSync(join(folder, 'config.toml'), config);
  return readSettings(flags);
}

beforeEach(() => void vi.stubEnv('XDG_CONFIG_HOME', home));
afterEach(() => void vi.unstubAllEnvs());

it('lets flags beat variables, which beat the default connection', async () => {
  vi.stubEnv('RINGSCAN_PORT', '2');
  vi.stubEnv('RINGSCAN_KEYSPACE', 'variable');
  expect(await settings(CONFIG, { port: '3', tls: true })).toEqual({
    hosts: ['a', 'b'],
    port: 3,
    keyspace: 'variable',
    datacenter: 'file',
    tls: { ca: 'certificates' },
    allowFiltering: false,
  });
});

it('takes nothing from the default connection when another is named', async () => {
  expect(await settings(CONFIG, { connection: 'stack' })).toEqual({ api: 'https://stack.example' });
});

it("goes to a host that is given, and not to the file's stack", async () => {
  expect(await settings(CONFIG, { connection: 'stack', host: 'c' })).toEqual({ hosts: ['c'] });
});

it('reads the file as Windows saves it', async () => {
  const saved = Buffer.from(`\ufeff${CONFIG.replaceAll('\n', '\r\n')}`, 'utf16le');
  expect(await settings(saved)).toEqual(await settings(CONFIG));
});

it.each([
  ['port = 1', 'port = 0', /connections\.prod\.port in .*config\.toml must be a whole number/],
  ['port = 1', 'consistency = "most"', /connections\.prod\.consistency in /],
  ['port = 1', 'prot = 1', /no key "prot" in connections\.prod\. Did you mean "port"/],
  ['port = 1', 'port = [1]', /connections\.prod\.port must be/],
  ['port = 1', 'password = "hunter2"', /connections\.prod\.password .*RINGSCAN_PASSWORD/],
  ['port = 1', 'password = hunter2', /config\.toml: Line 6, column \d+ is not valid TOML/],
  ['ca.pem', 'none.pem', /connections\.prod\.ca /],
  ['api =', 'apy =', /"apy" in connections\.stack/],
  ['default = "prod"', 'default = "pord"', /no connection "pord" for default .*"prod"/],
  ['default = "prod"', 'host = "a"', /host belongs under/],
  ['version = 1', '', /must begin with version = 1/],
  ['version = 1', 'version = 2', /version is 2.*Upgrade/],
])('names the key, and no secret, when %s becomes %j', async (from, to, message) => {
  const error = await settings(CONFIG.replace(from, to)).catch((thrown) => thrown);
  expect(error.message).toMatch(message);
  expect(error.message).not.toContain('hunter2');
});

it('needs no file, unless one or a connection is named', async () => {
  vi.stubEnv('XDG_CONFIG_HOME', join(home, 'nowhere'));
  expect(await readSettings({})).toEqual({});
  await expect(readSettings({ connection: 'prod' })).rejects.toThrow(/Cannot read the config file/);
  await expect(readSettings({ config: join(home, 'none') })).rejects.toThrow(/Cannot read the config file/);
});
