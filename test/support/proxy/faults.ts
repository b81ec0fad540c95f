// Behaviours of a cluster, or a network, that is unwell.
import { emptied, overloaded, readTimeout, unprepared } from './responses.ts';
import { OPCODE } from './wire.ts';

/** Behaves so for the requests that `applies` accepts, and passes on the rest. */
export function when(applies, behave) {
  return (request, next) => (applies(request) ? behave(request, next) : next(request));
}

/** Behaves so for the pages from number `first` to `last`, counting from 1. */
export function onPages(first, last, behave) {
  let count = 0;
  return when(({ isPage }) => isPage && ++count >= first && count <= last, behave);
}

/** Holds back every page from number `first` on, until `act` is done. */
export function beforePage(first, act) {
  let acting;
  return onPages(first, Infinity, async (request, next) => {
    await (acting ??= act());
    return next(request);
  });
}

export const silence = () => undefined;

const always = () => true;
const isStatement = ({ opcode }) => [OPCODE.query, OPCODE.execute].includes(opcode);

const FAULTS = {
  cut: [always, async (request, next) => ({ ...(await next(request)), isCut: true })],
  silent: [always, silence],
  timedOut: [isStatement, readTimeout],
  overloaded: [isStatement, () => overloaded()],
  unprepared: [({ opcode }) => opcode === OPCODE.execute, unprepared],
};

function seeded(seed) {
  let state = seed;
  return () => (state = (Math.imul(state, 1_664_525) + 1_013_904_223) >>> 0) / 2 ** 32;
}

/**
 * Spoils a share of all responses, also those of handshakes and of schema reads, and puts an empty page before as many
 * pages. The kinds take turns, so that even a short run meets each. `counts` says how often each was dealt.
 */
export function faultMix(seed, share) {
  const random = seeded(seed);
  const counts = Object.fromEntries([...Object.keys(FAULTS), 'empty'].map((kind) => [kind, 0]));
  const behave = async (request, next) => {
    const draw = random();
    if (draw < share) {
      const [kind] = Object.keys(FAULTS)
        .filter((each) => FAULTS[each][0](request))
        .sort((a, b) => counts[a] - counts[b]);
      counts[kind]++;
      return FAULTS[kind][1](request, next);
    }
    if (draw >= 2 * share || !request.pagingState) return next(request);
    counts.empty++;
    return emptied(await next(request), request.pagingState);
  };
  return { behave, counts };
}
