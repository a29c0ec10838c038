# One run on a Ray cluster that KubeRay (1.6 or later) makes for it, grows as it asks, and removes afterwards.
# Build the Dockerfile beside this file, name your image and volume claim below, and `kubectl apply -f rayjob.yaml`.
apiVersion: v1
kind: List
items:
  - apiVersion: ray.io/v1
    kind: RayJob
    metadata:
      name: &name skerry # the other items take it from here
    spec:
      # After a failure KubeRay tries again on a new cluster, which carries on from the checkpoint.
      # Where that cannot help, as with bad input, rayjob-entrypoint.sh sets backoffLimit to 0.
      entrypoint: >-
        rayjob-entrypoint.sh
        skerry solve /data/instance --address auto --out /data/run --islands 32 --time-limit 3600 --resume
      backoffLimit: 10 # each lost head counts
      # In this mode a head that is gone is such a failure. In the default one KubeRay waits for another head, and if
      # none answers in five minutes, as when a spot node must be replaced, it ends the job without trying again.
      submissionMode: SidecarMode
      shutdownAfterJobFinishes: true
      ttlSecondsAfterFinished: 60
      rayClusterSpec:
        rayVersion: "2.61.0" # the image's
        enableInTreeAutoscaling: true
        authOptions:
          mode: token
        headGroupSpec:
          rayStartParams:
            num-cpus: "0" # the head's CPUs are the driver's
          template:
            spec:
              serviceAccountName: *name # KubeRay adds the autoscaler's rights to it
              securityContext:
                fsGroup: 1000
              containers:
                - name: head
                  image: &image skerry:0.1.0
                  imagePullPolicy: IfNotPresent # so that an image loaded into the nodes needs no registry
                  # A ray_bootstrap_config.yaml in the image's home keeps a head from probing cloud addresses.
                  env: &environment
                    - { name: RAY_USAGE_STATS_ENABLED, value: "0" }
                    - { name: RAY_USAGE_STATS_REPORT_URL, value: disabled }
                    - { name: RAY_JOB_STOP_WAIT_TIME_S, value: "60" }
                    - { name: RAYJOB_NAME, value: *name }
                  resources:
                    requests: { cpu: "2", memory: 8Gi }
                    limits: { cpu: "2", memory: 8Gi }
                  volumeMounts:
                    - { name: data, mountPath: /data }
              volumes: # only the head reads and writes files
                - name: data
                  persistentVolumeClaim:
                    claimName: skerry-data
        workerGroupSpecs:
          - groupName: islands
            replicas: 0
            minReplicas: 0
            maxReplicas: 4 # enough for --islands
            rayStartParams: {}
            template:
              spec:
                containers:
                  - name: worker
                    image: *image
                    imagePullPolicy: IfNotPresent
                    env: *environment
                    resources: # one island for each CPU of the limit
                      requests: { cpu: "8", memory: 16Gi }
                      limits: { cpu: "8", memory: 16Gi }

  # The rest lets the head change this one RayJob, as rayjob-entrypoint.sh must.
  - apiVersion: v1
    kind: ServiceAccount
    metadata:
      name: *name
  - apiVersion: rbac.authorization.k8s.io/v1
    kind: Role
    metadata:
      name: *name
    rules:
      - apiGroups: [ray.io]
        resources: [rayjobs]
        resourceNames: [*name]
        verbs: [patch]
  - apiVersion: rbac.authorization.k8s.io/v1
    kind: RoleBinding
    metadata:
      name: *name
    subjects:
      - { kind: ServiceAccount, name: *name }
    roleRef: { apiGroup: rbac.authorization.k8s.io, kind: Role, name: *name }
