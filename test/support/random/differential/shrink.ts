const TOKEN = /\s*(?:(?:\/\*.*?\*\/)?'(?:[^']|'')*'|"[^"]*"|\d[\w.]*|\w+|::|:=|[<>=|/]+|\S)/g;
const LONGEST_RUN = 12;

/** Tokens, with whatever is in brackets as a list of its own. */
function nest(sql) {
  const stack = [[]];
  for (const token of sql.match(TOKEN)) {
    if (/^\s*[([]$/.test(token)) stack.push([]);
    stack.at(-1).push(token);
    if (/^\s*[)\]]$/.test(token)) stack.at(-2).push(stack.pop());
  }
  return stack[0];
}

const spell = (tree) => tree.flat(Infinity).join('').trim();

/** Each tree that lacks a run of tokens, or has only a bracket's content in place of it and what calls it. */
function* smaller(tree, edge = 0) {
  const end = tree.length - edge;
  for (let length = Math.min(end - edge, LONGEST_RUN); length > 0; length--)
    for (let at = edge; at + length <= end; at++) yield tree.toSpliced(at, length);
  for (const [at, node] of tree.entries()) {
    if (!Array.isArray(node)) continue;
    const content = [' ', ...node.slice(1, -1)];
    if (edge === 0) yield content;
    for (const before of at > edge ? [1, 0] : [0]) yield tree.toSpliced(at - before, before + 1, ...content);
    for (const inner of smaller(node, 1)) yield tree.with(at, inner);
  }
}

/** A shorter query, with plainer options, that goes wrong in the same way. */
export async function shrink(trial, failed) {
  const signature = ({ kind, detail }) => (/^[A-Z]/.test(kind) ? kind + detail.slice(0, 16) : kind);
  let best = { ...failed, isOrdered: failed.verdict.kind === 'order' };
  const tried = new Set();
  const improves = async (change) => {
    const key = JSON.stringify(change);
    if (tried.has(key)) return false;
    tried.add(key);
    const verdict = await trial.judge({ ...best, ...change }).catch(() => ({ kind: 'unreadable' }));
    if (signature(verdict) !== signature(failed.verdict)) return false;
    best = { ...best, ...change, verdict };
    return true;
  };

  for (const options of [{ splits: 1 }, {}, { ...best.options, room: {} }]) if (await improves({ options })) break;
  for (let isShorter = true; isShorter;) {
    isShorter = false;
    for (const tree of smaller(nest(best.sql))) if ((isShorter = await improves({ sql: spell(tree) }))) break;
  }
  return best;
}
