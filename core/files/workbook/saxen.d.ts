// The package has no types of its own. These are the parts that ringscan uses.
declare module 'saxen' {
  export class Parser {
    on(event: 'openTag', take: (name: string, attributes: () => Record<string, string | undefined>) => void): this;
    on(event: 'closeTag' | 'text' | 'cdata' | 'attention', take: (text: string) => void): this;
    write(xml: string): this;
    end(): void;
  }
}
