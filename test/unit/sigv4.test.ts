import { expect, it } from 'vitest';
import { signChallenge } from '../../core/sources/cluster/connection/sigv4.ts';

// The example in the tests of AWS's own authentication plugins for Cassandra drivers.
const NONCE = '91703fdc2ef562e19fbdab0f58e42fe5';
const KEYS = { accessKeyId: 'UserID-1', secretAccessKey: 'UserSecretKey-1' };
const TIME = new Date('2020-06-09T22:41:51Z');
const SIGNED =
  'signature=7f3691c18a81b8ce7457699effbfae5b09b4e0714ab38c1292dbdf082c9ddd87,access_key=UserID-1,amzdate=2020-06-09T22:41:51.000Z';

it("signs AWS's example as AWS does", () => {
  expect(signChallenge(NONCE, 'us-west-2', KEYS, TIME)).toBe(SIGNED);
});

it('sends a session token beside the signature, not within it', () => {
  const signed = signChallenge(NONCE, 'us-west-2', { ...KEYS, sessionToken: 'token' }, TIME);
  expect(signed).toBe(`${SIGNED},session_token=token`);
});
