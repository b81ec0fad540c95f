import { spawnSync } from 'node:child_process';
import * as fs from 'node:fs';
import { dirname, join, relative } from 'node:path';
import { beforeEach, expect, it } from 'vitest';
import { recoverFolder, replaceableFolder } from '../../../cli/folder-output.ts';
import { besideFolder } from '../../../cli/overwrite/on-disk.ts';
import { home, NODE_COMPILE_CACHE, runCli } from '../../support/cli.ts';
import { filesOf, NEW, OLD, writing } from './exports.ts';

const HIDDEN = { _SUCCESS: 'a', 'day=1/.note': 'b', '_logs/today': 'c' };
const [BEFORE, AFTER] = [filesOf('old', OLD), filesOf('new', NEW)];
let parent, root;

function put(files, folder = root) {
  for (const [name, text] of Object.entries(files)) {
    fs.mkdirSync(dirname(join(folder, name)), { recursive: true });
    fs.writeFileSync(join(folder, name), text);
  }
}

function held(folder = root) {
  const files = fs.readdirSync(folder, { recursive: true, withFileTypes: true }).filter((entry) => entry.isFile());
  const paths = files.map(({ parentPath, name }) => join(parentPath, name));
  return Object.fromEntries(paths.map((path) => [relative(folder, path), fs.readFileSync(path, 'utf8')]));
}

function startOver() {
  parent = fs.mkdtempSync(join(home, 'overwrite-'));
  root = join(parent, 'orders');
  put(BEFORE);
}

const overwrite = async (fill = writing(AFTER), folder = root) => (await replaceableFolder(folder))(fill);

beforeEach(startOver);

it('shows the old export until the new one is whole, and then none of it', async () => {
  fs.chmodSync(root, 0o750);
  await overwrite(async (folder) => {
    await writing(AFTER)(folder);
    expect(held()).toEqual(BEFORE);
  });
  expect([held(), fs.readdirSync(parent)]).toEqual([AFTER, ['orders']]);
  expect([fs.readdirSync(root), fs.statSync(root).mode & 0o777]).toEqual([['_manifest.json', 'day=2', 'day=3'], 0o750]);
});

it('keeps the files that readers pass over, and empty folders, time after time', async () => {
  put(HIDDEN);
  fs.mkdirSync(join(root, 'empty'));
  await overwrite();
  expect(held()).toEqual({ ...AFTER, ...HIDDEN });
  await overwrite(writing(BEFORE));
  expect([held(), fs.readdirSync(join(root, 'empty'))]).toEqual([{ ...BEFORE, ...HIDDEN }, []]);
});

it('leaves the old export when the new one fails', async () => {
  const failing = (folder) => folder.write(NEW[0], 'new').then(() => Promise.reject(Error('full')));
  await expect(overwrite(failing)).rejects.toThrow('full');
  expect([held(), fs.readdirSync(parent)]).toEqual([BEFORE, ['orders']]);
});

it.each([
  ['a file that would be read too', { 'day=1/part-00001.parquet': '' }, 'holds day=1/part-00001.parquet'],
  ["another program's manifest", { '_manifest.json': '{"files": []}' }, 'no _manifest.json'],
  ['a newer manifest', { '_manifest.json': BEFORE['_manifest.json'].replace(':1,', ':2,') }, 'no _manifest.json'],
])('refuses %s, before the query and after it', async (_, files, message) => {
  const inFolder = await replaceableFolder(root);
  put(files);
  await expect(replaceableFolder(root)).rejects.toMatchObject({
    code: 'USAGE',
    message: expect.stringContaining(message),
  });
  await expect(inFolder(writing(AFTER))).rejects.toMatchObject({ code: 'WRITE_FAILED' });
  expect([held(), fs.readdirSync(parent)]).toEqual([{ ...BEFORE, ...files }, ['orders']]);
});

it.each([
  ['climbs out', () => '../outside/part-00000.parquet'],
  ['climbs out of a partition', () => 'day=1/../../outside/part-00000.parquet'],
  ['is absolute', () => join(parent, 'outside/part-00000.parquet')],
  ['leads through a link', () => (fs.symlinkSync('../outside', join(root, 'day=9')), 'day=9/part-00000.parquet')],
  [
    'is a link',
    () => (fs.symlinkSync('../outside/part-00000.parquet', join(root, 'part-00000.parquet')), 'part-00000.parquet'),
  ],
])('deletes nothing for a manifest with a path that %s', async (_, pathOf) => {
  put({ 'outside/part-00000.parquet': 'theirs' }, parent);
  put({ '_manifest.json': filesOf('old', [...OLD, pathOf()])['_manifest.json'] });
  await expect(overwrite()).rejects.toMatchObject({ code: 'USAGE' });
  expect(held(parent)).toMatchObject({ 'outside/part-00000.parquet': 'theirs', [`orders/${OLD[0]}`]: 'old' });
});

it('recovers from a kill at every step, with one whole export and all other files', { timeout: 180_000 }, async () => {
  const seen = new Set();
  for (let nth = 1; ; nth++) {
    startOver();
    put(HIDDEN);
    const script = join(import.meta.dirname, 'killed.ts');
    const { signal, status } = spawnSync(process.execPath, [script, root, String(nth)], {
      env: { NODE_COMPILE_CACHE },
    });
    if (status === 0) break;
    expect(signal).toBe('SIGKILL');
    const state = fs.existsSync(root) ? held()[OLD[1]] : 'none';
    seen.add(state);
    if (state !== 'none') expect(held()).toMatchObject(state === 'old' ? BEFORE : AFTER);
    await recoverFolder(root);
    expect([held(), fs.readdirSync(parent)]).toEqual([
      { ...(state === 'new' ? AFTER : BEFORE), ...HIDDEN },
      ['orders'],
    ]);
  }
  expect([...seen]).toEqual(['old', 'none', 'new']);
});

it('keeps an export that has stepped aside while no other has taken its place', async () => {
  const aside = besideFolder(root, 'old');
  fs.renameSync(root, aside);
  put({ theirs: '' });
  await recoverFolder(root);
  expect([held(aside), held()]).toEqual([BEFORE, { theirs: '' }]);
});

it('puts an export back before --with reads it, also through a link', async () => {
  fs.rmSync(root, { recursive: true });
  const backup = join(import.meta.dirname, '../../../localstack/sample');
  const query = (...args) => runCli(['query', ...args, '--backup', backup, '--no-coverage-check']);
  expect(await query('SELECT 1 AS n', '--output', `${root}/`)).toMatchObject({ status: 0 });
  const link = join(parent, 'link');
  fs.symlinkSync('orders', link);
  fs.renameSync(root, besideFolder(root, 'old'));
  const again = await query('SELECT n + 1 AS n FROM old', '--with', `old=${link}`, '--output', link, '--overwrite');
  expect(again).toMatchObject({ status: 0 });
  expect((await query('FROM old', '--with', `old=${root}`, '--format', 'csv')).stdout).toBe('n\n2\n');
  expect(fs.readdirSync(parent)).toEqual(['link', 'orders']);
});
