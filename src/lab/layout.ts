// The network that a pipeline seems to be written for: which interface faces the line, and how fast the line is.
import { parseAddressRange } from '../net/address.ts';
import { union, type Ranges } from '../net/ranges.ts';
import type { BitsPerSecond } from '../net/rate.ts';
import type { Pipeline, Policy } from '../pipeline/model.ts';
import type { Route } from '../pipeline/trace.ts';
import type { Subnet } from './link.ts';

export type Way = 'up' | 'down';
export const WAYS: readonly Way[] = ['up', 'down'];

/** The share of the line that a policy is taken to fill. Downloads need more room: they pass the modem first. */
export const SHARE_OF_LINE: Readonly<Record<Way, number>> = { up: 0.95, down: 0.9 };
export const MOST_INTERFACES = 8;
/** Every host has this interface already, and nothing is forwarded through it. */
export const LOOPBACK = 'lo';

const LAN_NAME = /lan(?![a-z])|^br|inside|internal/i;
const WAN_NAME = /wan|^ppp|isp|uplink|outside|external|dsl|modem/i;

/** The lab's own links use networks that are set aside for benchmarks, which no policy is likely to name. */
export const LINK_ADDRESSES: Ranges = union(['198.18.0.0/20', '2001:2::/48'].map(parseAddressRange));

export function linkSubnet(leg: number): Subnet {
  return { 4: `198.18.${leg}.`, 6: `2001:2:0:${leg}::` };
}

export interface Layout {
  /** The modem and NAT are on `wan`. All traffic starts or ends behind `lan`. */
  readonly wan: string;
  readonly lan: string;
  /** The other interfaces that have a policy, as far as the lab builds them. */
  readonly legs: readonly string[];
  /** The modem's rates; none in a direction that no policy shapes. */
  readonly line: Readonly<Record<Way, BitsPerSecond | undefined>>;
}

export function rootRate({ classes }: Policy): BitsPerSecond {
  return classes.reduce((total, { parent, ceiling }) => total + (parent === undefined ? ceiling : 0), 0);
}

/** The policies that a packet passes, in order. */
export function policiesOn({ policies }: Pipeline, route: Route): Policy[] {
  return (['input', 'output'] as const).flatMap((direction) =>
    policies.filter((policy) => policy.direction === direction && policy.interface === route[direction]),
  );
}

export function lineRoute({ lan, wan }: Pick<Layout, 'lan' | 'wan'>, way: Way): Route {
  return way === 'up' ? { input: lan, output: wan } : { input: wan, output: lan };
}

/** The way by which the lab sends traffic through a policy. */
export function routeThrough({ lan, wan }: Layout, policy: Policy): Route {
  const other = policy.interface === lan ? wan : lan;
  return policy.direction === 'input'
    ? { input: policy.interface, output: other }
    : { input: other, output: policy.interface };
}

export function layoutOf(pipeline: Pipeline): Layout {
  const names = [...new Set(pipeline.policies.map((policy) => policy.interface))].filter((name) => name !== LOOPBACK);
  const unused = (stem: string): string => {
    let number = 0;
    while (names.includes(`${stem}${number}`)) number++;
    return `${stem}${number}`;
  };
  const wan = names.find((name) => WAN_NAME.test(name)) ?? names.find((name) => !LAN_NAME.test(name)) ?? unused('wan');
  const rest = names.filter((name) => name !== wan);
  const lan = rest.find((name) => LAN_NAME.test(name)) ?? rest.find((name) => !WAN_NAME.test(name)) ?? unused('lan');
  const rate = (way: Way): BitsPerSecond | undefined => {
    const least = Math.min(...policiesOn(pipeline, lineRoute({ lan, wan }, way)).map(rootRate));
    return least > 0 && least < Infinity ? Math.round(Number((least / SHARE_OF_LINE[way]).toPrecision(3))) : undefined;
  };
  const legs = rest.filter((name) => name !== lan).slice(0, MOST_INTERFACES - 2);
  return { wan, lan, legs, line: { up: rate('up'), down: rate('down') } };
}
