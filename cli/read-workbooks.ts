// A result replaces a whole file, and a workbook holds much that no query reads: other sheets, formulas and formats.
import { stat } from 'node:fs/promises';
import { Scope } from '../core/abort.ts';
import { usage } from '../core/errors.ts';
import { firstBytes, isZip, openBytes } from '../core/files/bytes.ts';
import { listFiles } from '../core/files/inputs.ts';

/** Refuses an `output` that is a workbook among the files and folders that are `read`, under any name. */
export async function keepReadWorkbooks(read: readonly string[], output: string | undefined): Promise<void> {
  const identity = async (path: string): Promise<string | undefined> => {
    const found = await stat(path, { bigint: true }).catch(() => undefined);
    return found?.isFile() ? `${found.dev} ${found.ino}` : undefined;
  };
  if (read.length === 0 || output === undefined) return;
  const replaced = await identity(output);
  if (replaced === undefined) return;
  // Whatever cannot be listed is in S3, or is refused when it is read.
  const files = await Promise.all(read.map((path) => listFiles(path).catch(() => [])));
  for (const { name } of files.flat()) {
    if ((await identity(name)) !== replaced) continue;
    if (!isZip(await firstBytes(await openBytes(output, '', new Scope().signal)))) return;
    throw usage(
      `${output} is a workbook that --with reads, and would lose all its sheets. Write the result to another file.`,
    );
  }
}
