import { expect, test } from 'vitest';
import { expectSoundSchedules } from './coverage.ts';
import { runSchedule } from './schedule.ts';

test('200 seeded schedules lose, repeat and reorder nothing', () => expectSoundSchedules(200, 1));

test('a seed always gives the same schedule', async () => {
  expect(await runSchedule(7)).toEqual(await runSchedule(7));
});

async function firstDamage(sabotage) {
  for (let seed = 1; seed <= 300; seed++) {
    const damage = (await runSchedule(seed, sabotage)).problems.find((problem) =>
      /^(lost|repeated|two types):/.test(problem),
    );
    if (damage) return damage;
  }
}

test('it catches an engine with no fencing', async () => {
  const appendAlways = (log) => ({
    location: log.location,
    read: (after) => log.read(after),
    trimBefore: (id) => log.trimBefore(id),
    append: async (after, bytes) =>
      (await log.append(after, bytes)) ?? (after && log.append((await log.read()).at(-1).id, bytes)),
  });
  const withoutFencing = ({ logStore, ...engine }) => ({
    ...engine,
    logStore: { log: (name) => (name === 'job' ? logStore.log(name) : appendAlways(logStore.log(name))) },
  });

  expect(await firstDamage(withoutFencing)).toMatch(/^repeated: /);
});

test('it catches an engine that publishes before it records', async () => {
  const publishEarly = (sink) => {
    const prepare = sink.prepare.bind(sink);
    sink.prepare = async () => {
      const staged = await prepare();
      if (staged !== undefined) await sink.publish(staged, { skipUnknown: false });
      return staged;
    };
    return sink;
  };
  const hasty = (engine) => ({
    ...engine,
    createFlow: () => {
      const flow = engine.createFlow();
      return { ...flow, sinks: flow.sinks.map(publishEarly) };
    },
  });

  expect(await firstDamage(hasty)).toMatch(/^repeated: /);
});

test('it catches an engine that ignores the signpost', async () => {
  expect(await firstDamage((engine) => ({ ...engine, home: undefined }))).toMatch(/^repeated: /);
});

test('it catches a sink that writes published rows again', async () => {
  const forgetful = (engine) => ({
    ...engine,
    createFlow: () => {
      const flow = engine.createFlow();
      return { ...flow, sinks: flow.sinks.map((sink) => Object.assign(sink, { exclude: async () => {} })) };
    },
  });

  expect(await firstDamage(forgetful)).toMatch(/^repeated: /);
});

test('it catches subtasks that each keep a schema of their own', async () => {
  const unshared = (sink) => {
    const open = sink.open.bind(sink);
    let own: string | undefined;
    const changeSchema = async (_, change) => {
      own = change(own);
    };
    return Object.assign(sink, { open: (context) => open({ ...context, changeSchema }) });
  };
  const solitary = (engine) => ({
    ...engine,
    createFlow: () => {
      const flow = engine.createFlow();
      return { ...flow, sinks: flow.sinks.map(unshared) };
    },
  });

  expect(await firstDamage(solitary)).toMatch(/^two types: /);
});

test('it catches a table sink that skips the commit mark', async () => {
  const unmarked = (table) => {
    const properties = Object.entries(table?.metadata.properties ?? {}).filter(([name]) => !name.includes('.commit.'));
    return table && { ...table, metadata: { ...table.metadata, properties: Object.fromEntries(properties) } };
  };
  const blind = (sink) => {
    const { findTable } = sink.options ?? {};
    if (!findTable) return sink;
    sink.options.findTable = async (creates) => unmarked(await findTable(creates));
    // Or the sink would stop at the marks that it misses.
    sink.state.marksIn = () => [];
    return sink;
  };
  const markless = (engine) => ({
    ...engine,
    createFlow: () => {
      const flow = engine.createFlow();
      return { ...flow, sinks: flow.sinks.map(blind) };
    },
  });

  expect(await firstDamage(markless)).toMatch(/^repeated: .* in table/);
});
