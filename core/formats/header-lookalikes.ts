// A load leaves out a line that repeats the header, unless its first field alone is quoted. So a row is written thus.
const QUOTE = 34;
const LINE_FEED = 10;

/** `lines` are rows of CSV, in pieces of any size. `header` starts with a name that needs no quotes. */
export async function* withLookalikesQuoted(header: string, lines: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
  const wanted = Buffer.from(header);
  const quoted = Buffer.from(header.replace(/^\w+/, '"$&"'));
  // The start of a line, while it may yet turn out to be the header.
  let held: Buffer = Buffer.alloc(0);
  let isAtLineStart = true;
  let isInQuotes = false;
  for await (const piece of lines) {
    const bytes = held.length > 0 ? Buffer.concat([held, piece]) : piece;
    const lastLine = bytes.lastIndexOf(LINE_FEED) + 1;
    const canHold: boolean = (lastLine > 0 || isAtLineStart) && bytes.length - lastLine < wanted.length;
    const ready = bytes.subarray(0, canHold ? lastLine : bytes.length);
    let sent = 0;
    let counted = 0;
    for (let at = ready.indexOf(wanted); at >= 0; at = ready.indexOf(wanted, at + 1)) {
      isInQuotes = isInQuotes !== hasOddQuotes(ready.subarray(counted, at));
      counted = at;
      if (isInQuotes || !(at === 0 ? isAtLineStart : ready[at - 1] === LINE_FEED)) continue;
      yield Buffer.concat([ready.subarray(sent, at), quoted]);
      sent = at + wanted.length;
    }
    isInQuotes = isInQuotes !== hasOddQuotes(ready.subarray(counted));
    yield ready.subarray(sent);
    held = bytes.subarray(ready.length);
    isAtLineStart = canHold;
  }
  yield held;
}

function hasOddQuotes(bytes: Buffer): boolean {
  let isOdd = false;
  for (let at = bytes.indexOf(QUOTE); at >= 0; at = bytes.indexOf(QUOTE, at + 1)) isOdd = !isOdd;
  return isOdd;
}
