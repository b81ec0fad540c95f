// What a file may leave unsaid, as flags. `load` and `--with` take the same ones.
import { Option } from 'commander';
import { DATE_ORDERS, DECIMAL_MARKS, DIALECTS, EPOCH_UNITS, FORMATS, LINE_CHOICES } from '../core/files/options.ts';
import { zeroOrMore } from './setting-list.ts';

export function formatFlag(): Option {
  return new Option('--format <format>', 'default detected').choices(FORMATS);
}

export function readFlags(): Option[] {
  return [
    new Option('--sheet <name>', 'the sheet of a workbook (default its only one)'),
    new Option('--hidden-rows <choice>', "for a sheet's hidden, filtered or struck rows").choices(LINE_CHOICES),
    new Option('--dialect <name>', 'the program that wrote the file (default detected)').choices(DIALECTS),
    new Option('--encoding <name>', 'such as windows-1252 (default UTF-8, or what a byte-order mark says)'),
    new Option('--delimiter <character>', 'default detected among , ; | and tab').argParser((text) =>
      text.replace(/^(\\t|tab)$/, '\t'),
    ),
    new Option('--header', 'the file has a header'),
    new Option('--no-header', 'the file has none'),
    new Option('--columns <names>', 'the fields of a file with no header, comma-separated').argParser((text) =>
      text.trim().split(/\s*,\s*/),
    ),
    new Option('--skip-lines <count>', 'this many lines stand above the table').argParser(zeroOrMore('--skip-lines')),
    new Option('--doubtful-lines <choice>', 'for a line that may be totals or a second header').choices(LINE_CHOICES),
    new Option('--null <text>', 'text that stands for no value, such as NA'),
    new Option('--decimal <mark>', 'what comes before a fraction').choices(DECIMAL_MARKS),
    new Option('--date-order <order>', 'how to read 03/04/2024').choices(DATE_ORDERS),
    new Option('--earliest-year <year>', 'two-digit years lie in the century from this one').argParser(
      zeroOrMore('--earliest-year'),
    ),
    new Option('--epoch <unit>', 'a number in a timestamp column counts these from 1970').choices(EPOCH_UNITS),
    new Option('--allow-rounded', 'take numbers such as 1.23457E+11 as they stand, and cut keys to milliseconds'),
  ];
}
