import { expect, it, vi } from 'vitest';
import { Connection } from '../../../core/api/connection.ts';
import { nodePlatform } from '../../../platform/node.ts';
import { SYSTEM_KEYSPACES, takeSnapshot, withFiles } from '../../support/backups.ts';
import { node, useKeyspace, where } from '../../support/cassandra.ts';
import { inHex, isSameHex, keyOf } from '../../support/differences.ts';
import { ROUNDS, SEED } from '../../support/random/dice.ts';
import { historyText, randomHistory } from '../../support/random/histories/history.ts';
import { changeSchemas, compact, write } from '../../support/random/histories/play.ts';
import { connectTo } from '../faults/fixtures/proxied.ts';

vi.setConfig({ testTimeout: 240_000 * ROUNDS });
vi.spyOn(process, 'emitWarning').mockImplementation(() => {});

const keyspace = 'nightly';
const context = useKeyspace(keyspace);
const NIGHTS = 3;

it("gives the last backup's table when each night's changes are applied to the first export", async () => {
  const features = { format: 'nb', isVersion5: true };
  const histories = Array.from({ length: 8 * ROUNDS }, (_, at) => randomHistory(SEED + 3000 + at, NIGHTS, features));
  const [files, schemas] = [await withFiles(node), new Connection({ ...where, keyspace }, nodePlatform)];
  const lakes = new Map();
  let [yesterday, applied] = [undefined, 0];

  for (let night = 0; night < NIGHTS; night++) {
    await changeSchemas(context.admin, histories, night);
    await write(context.admin, histories, night);
    if (night > 0) await files.nodetool('flush', keyspace).then(() => compact(files, keyspace, histories, night));
    const backup = await takeSnapshot(node, `night-${night}-${Date.now()}`, [keyspace, ...SYSTEM_KEYSPACES]);
    const today = await connectTo(node, { keyspace, backup });

    for (const history of histories) {
      const { name } = history.table;
      const table = await schemas.table(name);
      const whole = new Map(
        (await inHex(today.table(name), table.columns)).map(({ values }) => [keyOf(table, values), values]),
      );
      const differences = yesterday?.table(name, { splits: 1 + night }).diff(today.table(name));
      const changes =
        differences &&
        (await inHex(differences, table.columns, '_change').catch((error) => {
          // A column came back with another type, so the lake starts again.
          expect(error.message).toContain('none is converted');
        }));
      const lake = changes ? lakes.get(name) : whole;
      lakes.set(name, lake);
      for (const { _change, values } of changes ?? []) {
        expect(lake.has(keyOf(table, values))).toBe(_change !== 'added');
        if (_change === 'removed') lake.delete(keyOf(table, values));
        else lake.set(keyOf(table, values), values);
        applied++;
      }
      const isAsInLake = ([key, row]) =>
        lake.has(key) &&
        table.columns.every((column) => isSameHex(column.type, row[column.name], lake.get(key)[column.name]));
      const message = `Seed ${history.seed}, night ${night}:\n${historyText(history).slice(0, 3000)}`;
      expect({ rows: lake.size, wrong: [...whole].filter((each) => !isAsInLake(each)) }, message).toEqual({
        rows: whole.size,
        wrong: [],
      });
    }
    yesterday = today;
  }
  await schemas.close();
  expect(applied).toBeGreaterThan(0);
});
