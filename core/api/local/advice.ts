// The readers are `load`'s, and their advice names its flags.
const FLAG = /--(encoding|delimiter|dialect|columns|null|decimal|date-order|earliest-year|epoch)\b/g;

/** For the library, which has an option for each. */
export function withOptionNames(message: string): string {
  const camel = (name: string): string => name.replace(/-(.)/, (_, letter: string) => letter.toUpperCase());
  return message.replace(FLAG, (_, name: string, at: number) => {
    const startsSentence = at === 0 || message.startsWith('. ', at - 2);
    return `${startsSentence ? 'The' : 'the'} option ${camel(name)}`;
  });
}

/** For `--with`, which has none. */
export function withoutFlags(message: string): string {
  const sentences = message.split(/(?<=\.) /);
  const kept = sentences.filter((sentence) => sentence.search(FLAG) < 0);
  if (kept.length === sentences.length) return message;
  const advice = message.includes('--encoding')
    ? 'To be sure of its text, save it as UTF-8.'
    : 'If cqlsh or DSBulk wrote the file, read it with fromFile, which takes a dialect.';
  return [...kept, advice].join(' ');
}
