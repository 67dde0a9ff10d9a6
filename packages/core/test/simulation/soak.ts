// npm run soak -- [COUNT [FIRST_SEED]]
import buildKernel from '../../../../tools/build/kernel.ts';
import { runSchedules } from './schedule.ts';

const ROUND = 5000;
const count = Number(process.argv[2] ?? 200_000);
const firstSeed = Number(process.argv[3] ?? Math.floor(Math.random() * 2 ** 31));

await buildKernel();
for (let done = 0; done < count; done += ROUND) {
  const round = Math.min(ROUND, count - done);
  await runSchedules(firstSeed + done, round);
  console.log(`${done + round} schedules passed, from seed ${firstSeed}.`);
}
