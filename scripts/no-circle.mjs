// An ESLint rule: within any folder, its files and subfolders must not import each other in a circle. Types count too.
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { basename, dirname, join, relative, sep } from 'node:path';

const IMPORT = /(?:\bfrom |\bimport\()'(\.[^']+\.ts)'/g;

const importsByFile = new Map();

function importsOf(file) {
  if (!importsByFile.has(file)) {
    const specifiers = [...readFileSync(file, 'utf8').matchAll(IMPORT)];
    importsByFile.set(
      file,
      specifiers.map(([, specifier]) => join(dirname(file), specifier)),
    );
  }
  return importsByFile.get(file);
}

/** The file or subfolder of `folder` that holds `file`. Undefined if that lies outside. */
function memberOf(folder, file) {
  const [first] = relative(folder, file).split(sep);
  return first === '..' ? undefined : join(folder, first);
}

function neighboursOf(member) {
  if (!existsSync(member)) return [];
  const names = member.endsWith('.ts') ? [''] : readdirSync(member, { recursive: true });
  const files = names.map((name) => join(member, name)).filter((file) => file.endsWith('.ts'));
  return new Set(files.flatMap(importsOf).flatMap((file) => memberOf(dirname(member), file) ?? []));
}

const neighboursByMember = new Map();

function pathBetween(from, to, seen = new Set()) {
  if (from === to) return [to];
  if (seen.has(from)) return undefined;
  seen.add(from);
  if (!neighboursByMember.has(from)) neighboursByMember.set(from, neighboursOf(from));
  for (const next of neighboursByMember.get(from)) {
    const rest = pathBetween(next, to, seen);
    if (rest) return [from, ...rest];
  }
  return undefined;
}

export const noCircle = {
  create: (context) => ({
    'ImportDeclaration, ImportExpression, ExportNamedDeclaration[source]'({ source }) {
      if (!/^\..*\.ts$/.test(source.value)) return;
      const target = join(dirname(context.filename), source.value);
      let folder = dirname(context.filename);
      while (!memberOf(folder, target)) folder = dirname(folder);
      const own = memberOf(folder, context.filename);
      const back = pathBetween(memberOf(folder, target), own);
      const names = back && [own, ...back].map((member) => basename(member));
      if (names) context.report({ node: source, message: `This closes a circle: ${names.join(' -> ')}.` });
    },
  }),
};
