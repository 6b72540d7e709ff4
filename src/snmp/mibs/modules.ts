import type { Module } from '../smi/declare.ts';
import { BASE_MODULES } from './base/modules.ts';
import { BWM_MIB, RADWARE_MIB } from './bwm/module.ts';
import { DIFF_SERV_MIB } from './diffserv-draft/module.ts';
import { DIFFSERV_MIB } from './diffserv/module.ts';
import { HOST_RESOURCES_MIB } from './host/module.ts';
import { IF_MIB } from './interfaces/module.ts';
import { IP_MIB } from './ip/module.ts';
import { ENGINE_MODULES } from './system/engine.ts';
import { SNMPV2_MIB } from './system/snmpv2.ts';
import { WEIR_MIB } from './weir/module.ts';
import { XEDIA_MIB } from './xedia/module.ts';

/** Each after those that it imports. */
export const MODULES: readonly Module[] = [
  ...BASE_MODULES,
  SNMPV2_MIB,
  ...ENGINE_MODULES,
  IF_MIB,
  IP_MIB,
  HOST_RESOURCES_MIB,
  XEDIA_MIB,
  DIFF_SERV_MIB,
  DIFFSERV_MIB,
  RADWARE_MIB,
  BWM_MIB,
  WEIR_MIB,
];
