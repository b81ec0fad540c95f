// Assembles lz4.wat into the module beside it, so that nobody who runs or builds ringscan needs an assembler.
import { Buffer } from 'node:buffer';
import { readFileSync, writeFileSync } from 'node:fs';
import wabt from 'wabt';

const FOLDER = new URL('../core/sources/backup/sstable/', import.meta.url);

export async function assembled() {
  const module = (await wabt()).parseWat('lz4.wat', readFileSync(new URL('lz4.wat', FOLDER), 'utf8'));
  module.validate();
  return Buffer.from(module.toBinary({}).buffer).toString('base64');
}

if (import.meta.filename === process.argv[1]) {
  const heading = '// Generated from lz4.wat by scripts/assemble-lz4.mjs.';
  writeFileSync(new URL('lz4-wasm.ts', FOLDER), `${heading}\nexport const LZ4_WASM =\n  '${await assembled()}';\n`);
}
