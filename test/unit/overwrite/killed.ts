// Overwrites a folder, and is killed just before its nth change to the disk.
import fs from 'node:fs/promises';
import { syncBuiltinESMExports } from 'node:module';
import { replaceableFolder } from '../../../cli/folder-output.ts';
import { filesOf, NEW, writing } from './exports.ts';

const [folder, nth] = process.argv.slice(2);
let changes = 0;
for (const name of ['writeFile', 'rename', 'rm', 'rmdir']) {
  const real = fs[name];
  fs[name] = (...args) => (++changes === Number(nth) ? process.kill(process.pid, 'SIGKILL') : real(...args));
}
syncBuiltinESMExports();
await (
  await replaceableFolder(folder)
)(writing(filesOf('new', NEW)));
