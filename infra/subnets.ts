import type { ISubnet, IVpc, SubnetSelection } from 'aws-cdk-lib/aws-ec2';
import { RingscanError } from '../core/errors.ts';

/** CDK first synthesises with a stand-in for a VPC that it has yet to look up, and then again with the real one. */
function isStandIn(vpc: IVpc): boolean {
  return vpc.selectSubnets().isPendingLookup === true;
}

function allSubnets(vpc: IVpc): ISubnet[] {
  return [...vpc.privateSubnets, ...vpc.isolatedSubnets, ...vpc.publicSubnets];
}

/** CDK would apply a selection's filters to the first kind of subnet that the VPC has, and pass over the other kinds. */
export function chooseSubnets(vpc: IVpc, selection: SubnetSelection = {}): ISubnet[] {
  if (isStandIn(vpc)) return vpc.privateSubnets;
  const { subnets, subnetType, subnetGroupName, subnetFilters = [] } = selection;
  const usual = vpc.selectSubnets(selection).subnets;
  const namesKind = (subnets ?? subnetType ?? subnetGroupName) !== undefined;
  const ofAnyKind = (): ISubnet[] =>
    subnetFilters.reduce((left, filter) => filter.selectSubnets(left), allSubnets(vpc));
  const chosen = usual.length > 0 || namesKind ? usual : ofAnyKind();
  if (chosen.length === 0) throw new RingscanError('USAGE', "vpcSubnets matches none of the VPC's subnets.");
  return chosen;
}

export function subnetsById(vpc: IVpc, ids: readonly string[]): SubnetSelection | undefined {
  if (isStandIn(vpc)) return undefined;
  const all = allSubnets(vpc);
  const unknown = ids.filter((id) => !all.some(({ subnetId }) => subnetId === id));
  if (unknown.length === 0) return { subnets: all.filter(({ subnetId }) => ids.includes(subnetId)) };
  const known = all.map(({ subnetId }) => subnetId).join(', ');
  throw new RingscanError(
    'USAGE',
    `${vpc.vpcId} has no subnet ${unknown.join(' or ')}. It has ${known}. If a subnet is new, run: cdk context --clear`,
  );
}
