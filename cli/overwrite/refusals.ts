// Why `--overwrite` leaves a folder alone, on a disk and in S3 alike.
import { RingscanError } from '../../core/errors.ts';
import { MANIFEST_NAME } from '../../core/values/dataset.ts';

/** `USAGE` before the query runs, and `WRITE_FAILED` after it, which keeps its rows. */
export type RefusalCode = 'USAGE' | 'WRITE_FAILED';

export function holdsNoExport(folder: string, code: RefusalCode): RingscanError {
  const fault = `${folder} holds files, but no ${MANIFEST_NAME} of an export that this ringscan knows`;
  return new RingscanError(code, `${fault}. --overwrite replaces nothing else. Name a new folder.`);
}

export function wouldMix(folder: string, name: string, code: RefusalCode): RingscanError {
  const fault = `${folder} holds ${name}, which is no file of the earlier export, and would be read with the new one`;
  return new RingscanError(code, `${fault}. Move it, or name a new folder.`);
}
