import * as pulumi from "@pulumi/pulumi";

/** For a resource that holds nothing and that an ordinary change replaces, which a parent's `protect` would refuse. */
export const REPLACEABLE = { protect: false } as const;

/** What `protect` does for keys, queues and buckets, to which AWS gives no deletion protection. */
export class Protection {
  readonly isOn: pulumi.Output<boolean>;
  /**
   * Pulumi's own protection stops a destroy at its preview, but takes only a plain value. It is never `false`, which
   * would override a parent's.
   */
  readonly options: Pick<pulumi.ResourceOptions, "protect">;
  /** The provisioner's last step waits for these, so a destroy meets its refusal first, even if `protect` is an output. */
  readonly covered: pulumi.Resource[] = [];

  constructor(protect: pulumi.Input<boolean>) {
    this.isOn = pulumi.output(protect);
    this.options = protect === true ? { protect } : {};
  }

  cover(...resources: pulumi.Resource[]): void {
    this.covered.push(...resources);
  }
}
