// Replaces an export in S3, which cannot rename. The new files are uploaded under names that readers pass over. A journal
// then records that they are whole, and they are copied into place while the folder has no manifest. Whoever finds the
// journal can finish that.
import { randomUUID } from 'node:crypto';
import { stat } from 'node:fs/promises';
import * as z from 'zod';
import { mapConcurrently } from '../../core/concurrently.ts';
import { reworded, RingscanError } from '../../core/errors.ts';
import { isVisible } from '../../core/files/folders.ts';
import { parseRecord, serializeRecord } from '../../core/job/records/records.ts';
import { datasetPathSchema, type Destination, MANIFEST_NAME, pathsInManifest } from '../../core/values/dataset.ts';
import type { S3Folder } from '../../platform/s3-folder.ts';
import { holdsNoExport, type RefusalCode, wouldMix } from './refusals.ts';

const JOURNAL = '_ringscan-overwrite.json';
const STAGED = /^_ringscan-staged-[\da-f-]{36}$/;
const AT_ONCE = 16;
/** The most that S3 copies in one request. */
const MOST_BYTES = 5 * 1024 ** 3;

const journalSchema = z.object({
  /** The files of the earlier export. */
  old: z.array(datasetPathSchema),
  files: z.array(z.object({ staged: z.string().regex(STAGED), path: datasetPathSchema })),
  manifest: z.string(),
});

type Journal = z.infer<typeof journalSchema>;

export class S3Overwrite {
  readonly #folder: S3Folder;

  constructor(folder: S3Folder) {
    this.#folder = folder;
  }

  /** Gives the files of the earlier export, or refuses the folder. */
  async check(code: RefusalCode = 'USAGE'): Promise<string[]> {
    const folder = this.#folder;
    const names = (await folder.names()).filter((name) => !STAGED.test(name));
    if (names.length === 0) return [];
    const listed = pathsInManifest(await folder.read(MANIFEST_NAME));
    if (!listed) throw holdsNoExport(folder.location, code);
    const paths = new Set(listed);
    const mixing = names.find((name) => name.split('/').every(isVisible) && !paths.has(name));
    if (mixing !== undefined) throw wouldMix(folder.location, mixing, code);
    return listed;
  }

  async run(fill: (destination: Destination) => Promise<void>): Promise<void> {
    const folder = this.#folder;
    const journal: Journal = { old: [], files: [], manifest: '' };
    try {
      await fill({
        location: folder.location,
        upload: (path, local) => this.#stage(path, local, journal),
        write: async (_, manifest) => void (journal.manifest = manifest),
      });
      // Files may have come while the query ran.
      journal.old = await this.check('WRITE_FAILED');
    } catch (error) {
      await this.#remove(journal.files.map(({ staged }) => staged)).catch(() => {});
      throw error;
    }
    if (!(await folder.create(JOURNAL, serializeRecord(journal))) || !(await this.#finish(journal)))
      throw new RingscanError('WRITE_FAILED', `Another command is replacing ${folder.location}. Run one at a time.`);
  }

  async recover(): Promise<void> {
    const folder = this.#folder;
    const text = await folder.read(JOURNAL);
    if (text !== undefined) await this.#finish(parseRecord(journalSchema, text, folder.location + JOURNAL));
  }

  async #stage(path: string, local: string, { files }: Journal): Promise<void> {
    if ((await stat(local)).size > MOST_BYTES) {
      const fault = `${path} is over 5 GB, which is more than S3 can copy into place`;
      throw new RingscanError('WRITE_FAILED', `${fault}. Export to a new folder, without --overwrite.`);
    }
    const staged = `_ringscan-staged-${randomUUID()}`;
    files.push({ staged, path });
    await this.#folder.upload(staged, local);
  }

  /** False if a staged file is gone. Those go only once an export stands, so the folder then holds a whole one. */
  async #finish({ old, files, manifest }: Journal): Promise<boolean> {
    const folder = this.#folder;
    try {
      const names = new Set(await folder.names());
      const isWhole = files.every(({ staged }) => names.has(staged));
      if (isWhole) {
        const paths = new Set(files.map(({ path }) => path));
        await folder.remove(MANIFEST_NAME);
        await this.#remove(old.filter((path) => !paths.has(path)));
        await mapConcurrently(files, AT_ONCE, ({ staged, path }) => folder.copy(staged, path));
        await folder.write(MANIFEST_NAME, manifest);
        // Also those of runs that were killed before they were whole.
        await this.#remove([...names].filter((name) => STAGED.test(name)));
      }
      await folder.remove(JOURNAL);
      return isWhole;
    } catch (error) {
      const state = `The new export is uploaded, but ${folder.location} may be unfinished. The next --overwrite finishes it.`;
      throw reworded(error, (message) => `${message} ${state}`);
    }
  }

  async #remove(names: readonly string[]): Promise<void> {
    await mapConcurrently(names, AT_ONCE, (name) => this.#folder.remove(name));
  }
}
