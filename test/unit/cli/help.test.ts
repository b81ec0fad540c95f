import { expect, it } from 'vitest';
import { program } from '../../../cli/program.ts';

const withDescendants = (command) => [command, ...command.commands.flatMap(withDescendants)];

it.each(withDescendants(program).map((command) => [command.name(), command]))(
  'gives an example in the help of %s',
  (_, command) => {
    let help = '';
    command.configureOutput({ writeOut: (text) => (help += text) }).outputHelp();
    expect(help).toMatch(/\nExample:\n {2}ringscan /);
  },
);
