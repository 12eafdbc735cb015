#include "daemon/demo/files.h"

#include <fmt/core.h>

namespace mbp::daemon {

std::string demo_plant(const DemoSetup& setup) {
  return R"({
  "version": 1,
  "timing": "instant",
  "networks": [
    {"name": "main", "nodes": [
      {"address": 12, "type": "plc", "holding_registers": {"0": [11, 22, 33]}, "coils": {"0": [1, 0, 1]}},
      // Counts simulated seconds in register 0, and writes registers 0 to 2 to the Ethernet device, through the bridge.
      {"address": 13, "type": "plc", "holding_registers": {"0": [0, 1300, 1301]}, "global_data_words": 3,
       "counters": [{"register": 0, "interval_ms": 1000}],
       "mstr": [{"op": "write", "path": "1.1.1.0.0", "registers": 3, "local": 0, "interval_ms": 500}]},
      {"address": 14, "type": "plc", "counters": [{"register": 0, "interval_ms": 1000}]},
      {"address": 9, "type": "cev40", "listen": "127.0.0.1:)" +
         std::to_string(setup.cev_port) + R"("},
      {"address": 2, "type": "bridge_plus", "to": {"network": "line2", "address": 24}}
    ]},
    {"name": "line2", "nodes": [
      {"address": 5, "type": "bridge_plus", "to": {"network": "cell3", "address": 25}}
    ]},
    {"name": "cell3", "nodes": [
      {"address": 10, "type": "plc", "holding_registers": {"0": [44, 55, 66]}}
    ]}
  ],
  "faults": [{"at_s": 2, "type": "node_off", "node": 14}, {"at_s": 6, "type": "node_on", "node": 14}]
}
)";
}

std::string demo_config(const DemoSetup& setup) {
  return fmt::format(R"({{
  "version": 1,
  "system": {{"name": "Demo", "logging": "all"}},
  "ethernet": {{"listen": ["127.0.0.1:{0}"], "local_unit": {{"unit": 247}}}},
  "mbplus": {{"node": 1, "links": [
    {{"type": "simulated", "name": "direct", "plant": "plant.json"}},
    {{"type": "tcp", "name": "simulated-cev", "gateway": "cev40", "address": "127.0.0.1:{3}", "node": 9, "probe": "12",
     "standby": true}}
  ]}},
  "web": {{"listen": "127.0.0.1:{1}"}},
  "routes": {{
    "ethernet_to_mbplus": [
      {{"name": "Local network", "units": "2-64", "to": "DI.0.0.0.0", "merge_reads": true}},
      {{"name": "Cell 3", "units": "101-164", "to": "2.5.DI-100.0.0"}},
      {{"name": "Ethernet device", "units": "200", "host": "127.0.0.1", "port": {2}, "unit": 1}}
    ],
    "mbplus_to_ethernet": [
      {{"name": "PLCs to the device", "filter": "*.1-8.1.*.*", "host": "127.0.0.1", "port": {2}, "unit": 1}}
    ]
  }}
}}
)",
                     setup.modbus_port, setup.web_port, setup.device_port, setup.cev_port);
}

std::string demo_guide(const DemoSetup& setup) {
  return fmt::format(R"(
The demo is running. Its Modbus Plus plant is simulated; all else is real, and on 127.0.0.1.

  Modbus TCP clients --> port {0} [bridge, node 1] --> a libmodbus device on port {2}
                                       |       | standby
                                       |    [9 CEV]
       MB+ ----+--------+--------+-----+-------+--[2 Bridge Plus]--[5 Bridge Plus]-- PLC 10
             PLC 12   PLC 13   PLC 14

Try these in another terminal:

  # Read PLC 12, write to it, and read it again
  mbpoll -1 -p {0} -a 12 -r 1 -c 3 127.0.0.1
  mbpoll -1 -p {0} -a 12 -r 2 127.0.0.1 1234
  mbpoll -1 -p {0} -a 12 -r 1 -c 3 127.0.0.1

  # Read PLC 10, behind two Bridge Plus nodes
  mbpoll -1 -p {0} -a 110 -r 1 -c 3 127.0.0.1

  # Read the device. PLC 13 writes its counter there through the bridge
  mbpoll -1 -p {0} -a 200 -r 1 -c 3 127.0.0.1

In the console, look at:

  MB+ network   two links, one of them the standby through a CEV
  History       an outage: PLC 14 is switched off from the 2nd to the 6th second
  Overview      merged reads: an HMI polls three blocks of PLC 14, and they travel as one

Console:   http://127.0.0.1:{1}/
User:      admin
Password:  {3}

Ctrl-C stops the demo and removes its files, which are in {4}
)",
                     setup.modbus_port, setup.web_port, setup.device_port, setup.password, setup.folder);
}

}  // namespace mbp::daemon
