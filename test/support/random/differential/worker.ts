// One process of the command. It is sent a seed at a time, and answers with each failure and then with its counts.
import { adminClient } from '../../admin.ts';
import { shrink } from './shrink.ts';
import { openSubject } from './subject.ts';
import { isFault, Trial } from './trial.ts';

const { node, shrinks, only, sql } = JSON.parse(process.argv[2]);
const [admin, subject] = await Promise.all([adminClient(node), openSubject(node)]);

async function* chosen(trial) {
  const query = { ...trial.query(only ?? 1), ...(sql && { sql, isOrdered: /ORDER BY[^()]*$/i.test(sql) }) };
  yield { ...query, number: only ?? 1, verdict: await trial.judge(query) };
}

process.on('message', async ({ seed, count }) => {
  const trial = new Trial(seed, admin, subject);
  await trial.load();
  const counts = {};
  for await (const judged of only || sql ? chosen(trial) : trial.run(count)) {
    counts[judged.verdict.kind] = (counts[judged.verdict.kind] ?? 0) + 1;
    if (isFault(judged.verdict))
      process.send({ failure: trial.describe(shrinks ? await shrink(trial, judged) : judged) });
  }
  await trial.close();
  process.send({ counts });
});
process.on('disconnect', () => Promise.all([admin.shutdown(), subject.close()]));
process.send({ counts: {} });
