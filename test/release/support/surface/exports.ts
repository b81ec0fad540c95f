import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import ts from 'typescript';
import { modulesOf } from '../checkout.ts';

/** The source file of each name that the package can be imported by. */
function entriesOf(root) {
  const { name, exports } = JSON.parse(readFileSync(join(root, 'package.json'), 'utf8'));
  const sourceOf = ({ types }) => types.replace(/^\.\/dist\/(.*)\.d\.ts$/, '$1.ts');
  return Object.entries(exports).map(([path, target]) => [name + path.slice(1), sourceOf(target)]);
}

export async function exportSurface(root) {
  const { ERROR_CODES } = await modulesOf(root, 'core/errors.ts');
  const offers = ERROR_CODES.map((code) => `error code ${code}`);
  for (const [entry, source] of entriesOf(root))
    offers.push(...Object.keys(await modulesOf(root, source)).map((name) => `${entry} exports ${name}`));
  return { offers, demands: [] };
}

/** What the compiler says of a user's program, were the checkout its ringscan. */
export function typeErrors(root, text) {
  const path = join(root, 'program.ts');
  const { options } = ts.convertCompilerOptionsFromJson(
    JSON.parse(readFileSync(join(root, 'tsconfig.json'), 'utf8')).compilerOptions,
    root,
  );
  options.paths = Object.fromEntries(entriesOf(root).map(([entry, source]) => [entry, [join(root, source)]]));
  const host = ts.createCompilerHost(options);
  host.readFile = (name) => (name === path ? text : ts.sys.readFile(name));
  host.getCurrentDirectory = () => root;
  // Most of CDK's declarations are comments.
  host.jsDocParsingMode = ts.JSDocParsingMode.ParseNone;
  const program = ts.createProgram([path], options, host);
  const file = program.getSourceFile(path);
  return [...program.getSyntacticDiagnostics(file), ...program.getSemanticDiagnostics(file)].map((each) =>
    ts.formatDiagnostic(each, host),
  );
}
