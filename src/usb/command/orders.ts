/** Reads the words of the command line, each of which is NAME or NAME=ARGUMENT. */
import { describeValue } from '../../core/errors.js';
import { formatTable } from '../../text/index.js';
import { Misuse } from './misuse.js';
import type { Offer } from './offer.js';
import * as offersByExport from './offers/index.js';

export interface Order {
  readonly offer: Offer;
  readonly argument: string | undefined;
}

const OFFERS: readonly Offer[] = Object.values(offersByExport);

export function describeFunctions(): string {
  const rows = OFFERS.map(({ name, argument = '', summary }: Offer): string[] => [name + argument, summary]);
  return formatTable(rows)
    .map((line: string): string => `  ${line}`)
    .join('\n');
}

function toOrder(word: string): Order {
  const [name, ...rest] = word.split('=');
  const argument = rest.length > 0 ? rest.join('=') : undefined;
  const offer = OFFERS.find((each: Offer): boolean => each.name === name);
  if (offer === undefined) {
    throw new Misuse(`There is no function ${describeValue(name)}. Choose from:\n${describeFunctions()}`);
  }
  if (argument !== undefined && offer.argument === undefined) throw new Misuse(`${name} takes no argument`);
  // Most likely a shell variable that is not set.
  if (argument === '') throw new Misuse(`${word} lacks its argument. Its form is ${name}${offer.argument}`);
  return { offer, argument };
}

/** In the order of their interfaces. */
export function toOrders(words: readonly string[]): Order[] {
  const orders = words.map(toOrder);
  const [first, rival] = orders.filter(({ offer }: Order): boolean => offer.first === true);
  if (rival !== undefined)
    throw new Misuse(`${rival.offer.name} must come first in a device, so there can be only one`);
  return first === undefined ? orders : [first, ...orders.filter((order: Order): boolean => order !== first)];
}
