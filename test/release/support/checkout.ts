import { join } from 'node:path';

export const TODAY = join(import.meta.dirname, '../../..');

/** The exports of some modules of a checkout, as one object. */
export async function modulesOf(root, ...paths) {
  const modules = await Promise.all(paths.map((path) => import(join(root, path))));
  return Object.assign({}, ...modules);
}
