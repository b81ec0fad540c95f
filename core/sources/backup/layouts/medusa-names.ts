// Medusa names a node's folders by that node's own setting, and the nodes of a token map by looking their addresses up.
// So one node may be `db1`, `db1.example.com` and `10.0.0.1`, and a wrong match would read it for another's ranges.
import { isIP } from 'node:net';
import { mapConcurrently } from '../../../concurrently.ts';
import { type Endpoint, READS_AT_ONCE } from './backup.ts';

/**
 * The token maps, with each node under its folder's name wherever that is certain. `views` has one for each of `nodes`,
 * and `tokensOf` gives what a node's own `system.local` says, if it was backed up.
 */
export async function withFolderNames(
  nodes: readonly string[],
  views: readonly (readonly Endpoint[])[],
  tokensOf: (node: string) => Promise<readonly bigint[] | undefined>,
): Promise<readonly (readonly Endpoint[])[]> {
  if (views.every((view) => view.every(({ name }) => nodes.includes(name)))) return views;
  // Then some node is missing, under whichever name.
  if (views.some((view) => view.length > nodes.length) && nodes.every((node, at) => isIn(views[at]!, node)))
    return views;

  const spellings = new Map<readonly bigint[], string>();
  const spelled = (tokens: readonly bigint[]): string =>
    spellings.get(tokens) ?? spellings.set(tokens, String(tokens.map(String).sort())).get(tokens)!;
  const claims = await mapConcurrently([...nodes.entries()], READS_AT_ONCE, async ([at, node]) => {
    const tokens = (await tokensOf(node)) ?? byName(node, nodes, views[at]!)?.tokens;
    return tokens?.length ? spelled(tokens) : undefined;
  });
  return views.map((view) =>
    view.map((endpoint) => {
      const owners = nodes.filter((_, at) => claims[at] === spelled(endpoint.tokens));
      if (owners.length === 1) return { ...endpoint, name: owners[0]! };
      // An address may have passed to another node, and then the folder of that name is not this one's.
      const isTaken = owners.length === 0 && claims[nodes.indexOf(endpoint.name)] !== undefined;
      return isTaken ? { ...endpoint, name: `another ${endpoint.name}` } : endpoint;
    }),
  );
}

function isIn(view: readonly Endpoint[], node: string): boolean {
  return view.some(({ name }) => name === node);
}

/** A node is in its own token map. A name counts with or without its domain, if no other node's could. */
function byName(node: string, nodes: readonly string[], view: readonly Endpoint[]): Endpoint | undefined {
  if (view.length === 1 || isIn(view, node)) return view.find(({ name }) => name === node) ?? view[0];
  const [match, ...more] = view.filter(({ name }) => isSameHost(name, node));
  return match && more.length === 0 && nodes.filter((each) => isSameHost(match.name, each)).length === 1
    ? match
    : undefined;
}

function isSameHost(a: string, b: string): boolean {
  const [one, other] = [a, b].map((name) => `${name.toLowerCase().replace(/\.$/, '')}.`) as [string, string];
  return !isIP(a) && !isIP(b) && (one.startsWith(other) || other.startsWith(one));
}
