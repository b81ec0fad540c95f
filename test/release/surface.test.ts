import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { TODAY } from './support/checkout.ts';
import { releases } from './support/releases.ts';
import { commandSurface } from './support/surface/commands.ts';
import { exportSurface, typeErrors } from './support/surface/exports.ts';
import { resourceSurface, synthesize } from './support/surface/resources.ts';
import { routeSurface } from './support/surface/routes.ts';
import { optionsFrom } from './support/surface/settings.ts';

/** What would break a user of `released`: an offer that is gone, a new demand in an old place, or a narrower range. */
function breaks(released, today) {
  const known = new Set(released.demands.map(String));
  const isNarrower = ([place, [least, most]]) => today.ranges[place]?.[0] > least || today.ranges[place]?.[1] < most;
  return {
    gone: released.offers.filter((offer) => !today.offers.includes(offer)),
    demanded: today.demands.filter((demand) => released.offers.includes(demand[0]) && !known.has(String(demand))),
    narrowed: Object.entries(released.ranges ?? {}).filter(isNarrower),
  };
}

const NOTHING = { gone: [], demanded: [], narrowed: [] };

describe.each(releases())('since release $commit', ({ folder, read }) => {
  const released = read('surface.json');

  it('every export and error code is still there', async () => {
    expect(breaks(released.exports, await exportSurface(TODAY))).toEqual(NOTHING);
  });

  it('a program that uses the library and the construct still type-checks', () => {
    expect(typeErrors(TODAY, readFileSync(join(folder, 'program.ts'), 'utf8'))).toEqual([]);
  });

  it('every command, flag and variable is still taken, and no more is needed', async () => {
    expect(breaks(released.commands, await commandSurface(TODAY))).toEqual(NOTHING);
  });

  it('every route takes what it took, and gives what it gave', async () => {
    expect(breaks(released.routes, await routeSurface(TODAY))).toEqual(NOTHING);
  });

  it('config.toml and the variables mean the same', async () => {
    for (const { variables, options } of released.settings)
      expect(await optionsFrom(TODAY, folder, variables), JSON.stringify(variables)).toMatchObject(options);
  });

  it('deployment.json means the same, and deploying it replaces nothing that holds data or has an address', async () => {
    const { config, template } = await synthesize(TODAY, folder);
    expect(config).toMatchObject(released.deployment);
    expect(breaks(released.resources, resourceSurface(template))).toEqual(NOTHING);
  });
});
