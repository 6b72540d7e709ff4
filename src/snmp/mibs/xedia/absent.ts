// The objects of the module that Weir does not serve.
import type { Absent } from '../../smi/declare.ts';

/** The endings of their names, by the start. */
// prettier-ignore
const UNBUILT = {
  xtmIfInfoAutoClass: `AgeOut AgeTime`,
  xtmClass: `AutoClass SaveAutoClassChildren AutoClassDepth AutoClassResolveAddrs SrcDomainName
    DestDomainName Applications SrcDomainNames DestDomainNames
    IcmpFilter GenEventWhenDroppingPkt SynProtectMode`,
  xtmClassAutoClassChild: `BwAlloc Bounded MaxBwAlloc SrcIpDivisor DestIpDivisor`,
  xtmClassConnection: `Accounting CurConnected CurUnconnected TotalConnected TotalTcpConnectFailures
    TotalKilledInactive TotalKilledMgmt TotalReclassifications TotalOutOfWindowRejects
    TotalNoResourcesAvailable TotalSynProtectTimeouts RetransPkts RetransOctets`,
  xtmApplication: `InitialTimeout FinRstTimeout InactiveIndex InactiveTimeout InactiveTimeoutAction`,
  xtmIpFragment: `Disposition MaxSize Pkts Octets FilteredPkts FilteredOctets InactiveTimeout LastTimeout
    MaxOutstanding CurrentOutstanding MostOutstanding NoHashBucketsAvailable
    AgedDueToInactiveTimeout AgedDueToFinalTimeout`,
  xtmConnections: `CurrentConnected CurrentUnconnected SynProtectTimeout`,
  xtmConnectionsTotal: `Connected TcpConnectFailures KilledInactive KilledMgmt Reclassifications
    OutOfWindowRejects NoResourcesAvailable SynProtectTimeouts`,
  xtmConnection: `SrcIpAddress DestIpAddress Protocol SrcPort DestPort ApplicationProtocol ConnectTime
    ElapsedTime State SrcPkts SrcOctets SrcRetransmittedPkts SrcRetransmittedOctets DestPkts
    DestOctets DestRetransmittedPkts DestRetransmittedOctets Kill`,
  xtmConnectionTime: `Index SrcIpAddressString DestIpAddressString Protocol SrcPort DestPort
    ApplicationProtocol ConnectTime ElapsedTime SrcClassName DestClassName State SrcPkts
    SrcOctets SrcRetransmittedPkts SrcRetransmittedOctets DestPkts DestOctets
    DestRetransmittedPkts DestRetransmittedOctets Kill`,
};

export const ABSENT: Absent = {
  // ATM's cell loss priority.
  hardware: ['xtmClassDlTrafficFlags'],
  unbuilt: Object.entries(UNBUILT).flatMap(([start, endings]) => endings.split(/\s+/).map((it) => start + it)),
};
