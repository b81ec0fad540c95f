import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { modulesOf } from '../checkout.ts';

/** The CLI's commands, arguments and flags, the shell's commands, and the variables that are read by name. */
export async function commandSurface(root) {
  const { program, COMMAND_NAMES } = await modulesOf(root, 'cli/program.ts', 'cli/shell/commands.ts');
  const surface = { offers: [...COMMAND_NAMES.map((name) => `shell ${name}`), ...variablesIn(root)], demands: [] };
  addCommand(program, program.name(), surface);
  return surface;
}

function addCommand(command, place, surface) {
  const { offers, demands } = surface;
  offers.push(place);
  command.registeredArguments.forEach(({ required }, index) => {
    offers.push(`${place} argument ${index + 1}`);
    if (required) demands.push([place, `needs argument ${index + 1}`]);
  });
  for (const { long, short, required, mandatory, argChoices = [] } of command.options) {
    for (const flag of [long, short].filter(Boolean)) offers.push(`${place} ${flag}${required ? ' VALUE' : ''}`);
    offers.push(...argChoices.map((choice) => `${place} ${long} ${choice}`));
    if (mandatory) demands.push([place, `needs ${long}`]);
  }
  for (const inner of command.commands) addCommand(inner, `${place} ${inner.name()}`, surface);
}

function variablesIn(root) {
  const sources = ['cli', 'platform'].flatMap((folder) =>
    readdirSync(join(root, folder), { recursive: true })
      .filter((name) => name.endsWith('.ts'))
      .map((name) => readFileSync(join(root, folder, name), 'utf8')),
  );
  const reads = sources.join('\n').match(/\benv\.\w+|\{[^{}]+\} = process\.env/g);
  return [...new Set(reads.join().match(/\b[A-Z][A-Z_]+\b/g))].map((name) => `variable ${name}`);
}
