import { modulesOf } from '../checkout.ts';

const isRead = (name) => /^(RINGSCAN|XDG)_/.test(name);

/** The options that a checkout's CLI takes from these variables alone. `$FOLDER` stands for `folder`, both ways. */
export async function optionsFrom(root, folder, variables) {
  const { readSettings } = await modulesOf(root, 'cli/settings.ts');
  const before = process.env;
  process.env = Object.fromEntries([
    ...Object.entries(before).filter(([name]) => !isRead(name)),
    ['XDG_CONFIG_HOME', folder],
    ...Object.entries(variables).map(([name, value]) => [name, value.replace('$FOLDER', folder)]),
  ]);
  try {
    return JSON.parse(JSON.stringify(await readSettings({})).replaceAll(folder, '$FOLDER'));
  } finally {
    process.env = before;
  }
}
