// Behaviours that ask for a login on behalf of a node that needs none.
import { createHash, createHmac, randomBytes } from 'node:crypto';
import { badCredentials } from './responses.ts';
import { bytes, int, OPCODE, readerOf, shortBytes } from './wire.ts';

const SUCCESS = { opcode: OPCODE.authSuccess, body: int(-1) };

function login(authenticator, judge) {
  return async (request, next) => {
    if (request.opcode === OPCODE.authResponse) return judge(String(readerOf(request.body).bytes()), request.socket);
    const response = await next(request);
    return request.opcode === OPCODE.startup
      ? { opcode: OPCODE.authenticate, body: shortBytes(authenticator) }
      : response;
  };
}

export function passwordLogin(username, password) {
  return login('org.apache.cassandra.auth.PasswordAuthenticator', (token) =>
    token === `\0${username}\0${password}`
      ? SUCCESS
      : badCredentials('Provided username and/or password are incorrect'),
  );
}

/** Checks the signature with no code of ringscan's. */
export function sigV4Login(region, { accessKeyId, secretAccessKey, sessionToken }) {
  const nonces = new WeakMap();
  return login('com.amazonaws.cassandra.auth.SigV4Authenticator', (token, socket) => {
    if (token === 'SigV4\0\0') {
      nonces.set(socket, randomBytes(16).toString('hex'));
      return { opcode: OPCODE.authChallenge, body: bytes(`nonce=${nonces.get(socket)}`) };
    }
    const given = Object.fromEntries(token.split(',').map((field) => field.split(/=(.*)/s, 2)));
    const isValid =
      given.access_key === accessKeyId &&
      given.session_token === sessionToken &&
      given.signature === signature(nonces.get(socket), given.amzdate, region, accessKeyId, secretAccessKey);
    return isValid ? SUCCESS : badCredentials('Authentication failure: signature mismatch');
  });
}

function signature(nonce, time, region, accessKeyId, secret) {
  const hash = (text) => createHash('sha256').update(text).digest('hex');
  const hmac = (key, text) => createHmac('sha256', key).update(text).digest();
  const day = time.replace(/-|T.*/g, '');
  const scope = `${day}/${region}/cassandra/aws4_request`;
  const query = new URLSearchParams({
    'X-Amz-Algorithm': 'AWS4-HMAC-SHA256',
    'X-Amz-Credential': `${accessKeyId}/${scope}`,
    'X-Amz-Date': time,
    'X-Amz-Expires': '900',
  });
  const request = `PUT\n/authenticate\n${query}\nhost:cassandra\n\nhost\n${hash(nonce)}`;
  const key = hmac(hmac(hmac(hmac(`AWS4${secret}`, day), region), 'cassandra'), 'aws4_request');
  return hmac(key, `AWS4-HMAC-SHA256\n${time}\n${scope}\n${hash(request)}`).toString('hex');
}
