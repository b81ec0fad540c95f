// DuckDB's calls from every thread, and the reads of files, share one pool. It has four threads unless it is told before
// its first use. Node 20 uses it to load ES modules, so this is CommonJS, and the installed command runs it first.
// eslint-disable-next-line @typescript-eslint/no-require-imports
const { availableParallelism } = require('node:os') as { availableParallelism: () => number };

const [, connections = '100'] = /--max-connections[ =](\d+)/.exec(process.argv.join(' ')) ?? [];
// Each client's query can hold a thread for as long as it runs.
const forClients = process.argv.includes('serve') ? Number(connections) + 16 : 0;
process.env.UV_THREADPOOL_SIZE ??= String(Math.max(4, 2 * availableParallelism()) + forClients);
