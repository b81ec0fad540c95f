import { basename } from 'node:path';
import { fileURLToPath } from 'node:url';
import { RingscanError } from '../errors.ts';
import { validate } from '../validate.ts';
import { withOptionNames } from './local/advice.ts';
import { type FileOptions, fileOptionsSchema } from './local/options.ts';
import type { ReadLocal, Step } from './steps.ts';

/** A file as a table, which a join knows by the file's name up to its first dot. */
export function fileStep(file: string | URL, options: FileOptions, warn: (text: string) => void): Step {
  const path = file instanceof URL && file.protocol === 'file:' ? fileURLToPath(file) : file;
  if (typeof path !== 'string' || path === '')
    throw new RingscanError('USAGE', 'fromFile() takes the path of a file on this computer.');
  const checked = validate(fileOptionsSchema, options, 'fromFile options');
  const noted = new Set<string>();
  const note = (text: string): void => {
    if (!noted.has(text)) warn(text);
    noted.add(text);
  };
  const read: ReadLocal = async (limits) => {
    const { readFile } = await import('./local/read-file.ts');
    return readFile(path, checked, { ...limits, note, advise: withOptionNames });
  };
  return { kind: 'local', alias: basename(path).split('.')[0] || 'file', read };
}
