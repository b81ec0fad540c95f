import { once } from 'node:events';
import { createServer, request as forward } from 'node:http';
import { dice } from '../../support/random/dice.ts';

/** Stands in front of S3 and SQS, and spoils `share` of the requests in one of four ways. */
export async function flakyProxy(endpoint, share) {
  const roll = dice(1);
  const faults = { throttled: 0, failed: 0, 'answer lost': 0, 'body reset': 0 };
  const server = createServer((request, response) => {
    const fault = roll.chance(share) ? roll.pick(Object.keys(faults)) : undefined;
    if (fault === 'throttled' || fault === 'failed') {
      faults[fault]++;
      request.resume().on('end', () => refuse(request, response, fault === 'throttled'));
      return;
    }
    const { method, headers } = request;
    const sent = forward(endpoint + request.url, { method, headers }, (answer) => {
      const length = Number(answer.headers['content-length'] ?? 0);
      if (fault === undefined || (fault === 'body reset' && length < 2))
        return answer.pipe(response.writeHead(answer.statusCode, answer.headers));
      faults[fault]++;
      if (fault === 'answer lost') return answer.resume().on('end', () => response.destroy());
      answer.once('data', (piece) => {
        response.writeHead(answer.statusCode, answer.headers);
        response.write(piece.subarray(0, length >> 1), () => response.destroy());
      });
    });
    request.pipe(sent.on('error', () => response.destroy()));
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return { url: `http://127.0.0.1:${server.address().port}`, faults, stop: () => server.close().closeAllConnections() };
}

function refuse(request, response, isThrottled) {
  const isSqs = 'x-amz-target' in request.headers;
  if (isSqs)
    response
      .writeHead(isThrottled ? 400 : 500)
      .end(JSON.stringify({ __type: isThrottled ? 'RequestThrottled' : 'InternalError' }));
  else
    response
      .writeHead(isThrottled ? 503 : 500)
      .end(`<Error><Code>${isThrottled ? 'SlowDown' : 'InternalError'}</Code></Error>`);
}
