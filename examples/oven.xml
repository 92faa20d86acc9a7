<?xml version="1.0" encoding="utf-8"?>
<project xmlns="http://www.plcopen.org/xml/tc6_0201" xmlns:xhtml="http://www.w3.org/1999/xhtml">
  <fileHeader companyName="fbdsim" productName="Oven" productVersion="1" creationDateTime="2026-12-21T08:00:00"/>
  <contentHeader name="Oven">
    <Comment>A PID loop brings an oven up a 15-minute ramp. PID works on PV - SP, so a heater needs a negative gain.</Comment>
    <coordinateInfo>
      <fbd><scaling x="0" y="0"/></fbd>
      <ld><scaling x="0" y="0"/></ld>
      <sfc><scaling x="0" y="0"/></sfc>
    </coordinateInfo>
  </contentHeader>
  <types>
    <dataTypes/>
    <pous>
      <pou name="PulseHeater" pouType="functionBlock">
        <interface>
          <inputVars>
            <variable name="percent"><type><REAL/></type></variable>
            <variable name="enable"><type><BOOL/></type></variable>
            <variable name="celsius"><type><REAL/></type></variable>
          </inputVars>
          <outputVars>
            <variable name="on"><type><BOOL/></type></variable>
            <variable name="tripped"><type><BOOL/></type></variable>
          </outputVars>
          <localVars>
            <variable name="owed"><type><REAL/></type></variable>
            <variable name="too_hot"><type><derived name="TON"/></type></variable>
          </localVars>
        </interface>
        <body>
          <ST>
            <xhtml:p><![CDATA[(* Five seconds above 200 degrees cut the heater, until it is switched off and on again. *)
too_hot(IN := celsius > 200.0, PT := T#5s);
tripped := enable AND (tripped OR too_hot.Q);

(* The relay is on in the given percentage of scans, spread evenly. *)
IF enable AND NOT tripped THEN
  owed := owed + LIMIT(0.0, percent, 100.0);
  on := owed >= 100.0;
  IF on THEN
    owed := owed - 100.0;
  END_IF;
ELSE
  on := FALSE;
END_IF;]]></xhtml:p>
          </ST>
        </body>
      </pou>
      <pou name="Oven" pouType="program">
        <interface>
          <localVars>
            <variable name="run" address="%IX0.0"><type><BOOL/></type></variable>
            <variable name="sensor" address="%IW0"><type><INT/></type></variable>
            <variable name="heater" address="%QX0.0"><type><BOOL/></type></variable>
            <variable name="alarm" address="%QX0.1"><type><BOOL/></type></variable>
          </localVars>
          <localVars>
            <variable name="target"><type><REAL/></type><initialValue><simpleValue value="180.0"/></initialValue></variable>
            <variable name="gain"><type><REAL/></type><initialValue><simpleValue value="-2.0"/></initialValue></variable>
            <variable name="reset_time"><type><REAL/></type><initialValue><simpleValue value="200.0"/></initialValue></variable>
            <variable name="celsius"><type><REAL/></type></variable>
            <variable name="warmup"><type><derived name="RAMP"/></type></variable>
            <variable name="loop"><type><derived name="PID"/></type></variable>
            <variable name="stage"><type><derived name="PulseHeater"/></type></variable>
          </localVars>
          <localVars constant="true">
            <variable name="SCAN"><type><TIME/></type><initialValue><simpleValue value="T#500ms"/></initialValue></variable>
          </localVars>
        </interface>
        <body>
          <FBD>
            <inVariable localId="1" width="90" height="24">
              <position x="20" y="38"/>
              <connectionPointOut><relPosition x="90" y="12"/></connectionPointOut>
              <expression>sensor</expression>
            </inVariable>
            <block localId="2" typeName="INT_TO_REAL" executionOrderId="1" width="110" height="50">
              <position x="140" y="20"/>
              <inputVariables>
                <variable formalParameter="IN">
                  <connectionPointIn><relPosition x="0" y="30"/><connection refLocalId="1"><position x="140" y="50"/><position x="110" y="50"/></connection></connectionPointIn>
                </variable>
              </inputVariables>
              <inOutVariables/>
              <outputVariables>
                <variable formalParameter="OUT"><connectionPointOut><relPosition x="110" y="30"/></connectionPointOut></variable>
              </outputVariables>
            </block>
            <inVariable localId="3" width="90" height="24">
              <position x="280" y="68"/>
              <connectionPointOut><relPosition x="90" y="12"/></connectionPointOut>
              <expression>10.0</expression>
            </inVariable>
            <block localId="4" typeName="DIV" executionOrderId="2" width="70" height="80">
              <position x="400" y="20"/>
              <inputVariables>
                <variable formalParameter="IN1">
                  <connectionPointIn><relPosition x="0" y="30"/><connection refLocalId="2" formalParameter="OUT"><position x="400" y="50"/><position x="250" y="50"/></connection></connectionPointIn>
                </variable>
                <variable formalParameter="IN2">
                  <connectionPointIn><relPosition x="0" y="60"/><connection refLocalId="3"><position x="400" y="80"/><position x="370" y="80"/></connection></connectionPointIn>
                </variable>
              </inputVariables>
              <inOutVariables/>
              <outputVariables>
                <variable formalParameter="OUT"><connectionPointOut><relPosition x="70" y="30"/></connectionPointOut></variable>
              </outputVariables>
            </block>
            <outVariable localId="5" executionOrderId="3" width="90" height="24">
              <position x="510" y="38"/>
              <connectionPointIn><relPosition x="0" y="12"/><connection refLocalId="4" formalParameter="OUT"><position x="510" y="50"/><position x="470" y="50"/></connection></connectionPointIn>
              <expression>celsius</expression>
            </outVariable>
            <inVariable localId="6" width="90" height="24">
              <position x="20" y="218"/>
              <connectionPointOut><relPosition x="90" y="12"/></connectionPointOut>
              <expression>run</expression>
            </inVariable>
            <inVariable localId="7" width="90" height="24">
              <position x="20" y="248"/>
              <connectionPointOut><relPosition x="90" y="12"/></connectionPointOut>
              <expression>celsius</expression>
            </inVariable>
            <inVariable localId="8" width="90" height="24">
              <position x="20" y="278"/>
              <connectionPointOut><relPosition x="90" y="12"/></connectionPointOut>
              <expression>target</expression>
            </inVariable>
            <inVariable localId="9" width="90" height="24">
              <position x="20" y="308"/>
              <connectionPointOut><relPosition x="90" y="12"/></connectionPointOut>
              <expression>T#15m</expression>
            </inVariable>
            <inVariable localId="10" width="90" height="24">
              <position x="20" y="338"/>
              <connectionPointOut><relPosition x="90" y="12"/></connectionPointOut>
              <expression>SCAN</expression>
            </inVariable>
            <block localId="11" typeName="RAMP" instanceName="warmup" executionOrderId="4" width="110" height="170">
              <position x="140" y="200"/>
              <inputVariables>
                <variable formalParameter="RUN">
                  <connectionPointIn><relPosition x="0" y="30"/><connection refLocalId="6"><position x="140" y="230"/><position x="110" y="230"/></connection></connectionPointIn>
                </variable>
                <variable formalParameter="X0">
                  <connectionPointIn><relPosition x="0" y="60"/><connection refLocalId="7"><position x="140" y="260"/><position x="110" y="260"/></connection></connectionPointIn>
                </variable>
                <variable formalParameter="X1">
                  <connectionPointIn><relPosition x="0" y="90"/><connection refLocalId="8"><position x="140" y="290"/><position x="110" y="290"/></connection></connectionPointIn>
                </variable>
                <variable formalParameter="TR">
                  <connectionPointIn><relPosition x="0" y="120"/><connection refLocalId="9"><position x="140" y="320"/><position x="110" y="320"/></connection></connectionPointIn>
                </variable>
                <variable formalParameter="CYCLE">
                  <connectionPointIn><relPosition x="0" y="150"/><connection refLocalId="10"><position x="140" y="350"/><position x="110" y="350"/></connection></connectionPointIn>
                </variable>
              </inputVariables>
              <inOutVariables/>
              <outputVariables>
                <variable formalParameter="BUSY"><connectionPointOut><relPosition x="110" y="30"/></connectionPointOut></variable>
                <variable formalParameter="XOUT"><connectionPointOut><relPosition x="110" y="60"/></connectionPointOut></variable>
              </outputVariables>
            </block>
            <inVariable localId="12" width="90" height="24">
              <position x="280" y="188"/>
              <connectionPointOut><relPosition x="90" y="12"/></connectionPointOut>
              <expression>run</expression>
            </inVariable>
            <inVariable localId="13" width="90" height="24">
              <position x="280" y="218"/>
              <connectionPointOut><relPosition x="90" y="12"/></connectionPointOut>
              <expression>celsius</expression>
            </inVariable>
            <inVariable localId="14" width="90" height="24">
              <position x="280" y="278"/>
              <connectionPointOut><relPosition x="90" y="12"/></connectionPointOut>
              <expression>0.0</expression>
            </inVariable>
            <inVariable localId="15" width="90" height="24">
              <position x="280" y="308"/>
              <connectionPointOut><relPosition x="90" y="12"/></connectionPointOut>
              <expression>gain</expression>
            </inVariable>
            <inVariable localId="16" width="90" height="24">
              <position x="280" y="338"/>
              <connectionPointOut><relPosition x="90" y="12"/></connectionPointOut>
              <expression>reset_time</expression>
            </inVariable>
            <inVariable localId="17" width="90" height="24">
              <position x="280" y="368"/>
              <connectionPointOut><relPosition x="90" y="12"/></connectionPointOut>
              <expression>0.0</expression>
            </inVariable>
            <inVariable localId="18" width="90" height="24">
              <position x="280" y="398"/>
              <connectionPointOut><relPosition x="90" y="12"/></connectionPointOut>
              <expression>SCAN</expression>
            </inVariable>
            <block localId="19" typeName="PID" instanceName="loop" executionOrderId="5" width="100" height="260">
              <position x="400" y="170"/>
              <inputVariables>
                <variable formalParameter="AUTO">
                  <connectionPointIn><relPosition x="0" y="30"/><connection refLocalId="12"><position x="400" y="200"/><position x="370" y="200"/></connection></connectionPointIn>
                </variable>
                <variable formalParameter="PV">
                  <connectionPointIn><relPosition x="0" y="60"/><connection refLocalId="13"><position x="400" y="230"/><position x="370" y="230"/></connection></connectionPointIn>
                </variable>
                <variable formalParameter="SP">
                  <connectionPointIn><relPosition x="0" y="90"/><connection refLocalId="11" formalParameter="XOUT"><position x="400" y="260"/><position x="250" y="260"/></connection></connectionPointIn>
                </variable>
                <variable formalParameter="X0">
                  <connectionPointIn><relPosition x="0" y="120"/><connection refLocalId="14"><position x="400" y="290"/><position x="370" y="290"/></connection></connectionPointIn>
                </variable>
                <variable formalParameter="KP">
                  <connectionPointIn><relPosition x="0" y="150"/><connection refLocalId="15"><position x="400" y="320"/><position x="370" y="320"/></connection></connectionPointIn>
                </variable>
                <variable formalParameter="TR">
                  <connectionPointIn><relPosition x="0" y="180"/><connection refLocalId="16"><position x="400" y="350"/><position x="370" y="350"/></connection></connectionPointIn>
                </variable>
                <variable formalParameter="TD">
                  <connectionPointIn><relPosition x="0" y="210"/><connection refLocalId="17"><position x="400" y="380"/><position x="370" y="380"/></connection></connectionPointIn>
                </variable>
                <variable formalParameter="CYCLE">
                  <connectionPointIn><relPosition x="0" y="240"/><connection refLocalId="18"><position x="400" y="410"/><position x="370" y="410"/></connection></connectionPointIn>
                </variable>
              </inputVariables>
              <inOutVariables/>
              <outputVariables>
                <variable formalParameter="XOUT"><connectionPointOut><relPosition x="100" y="30"/></connectionPointOut></variable>
              </outputVariables>
            </block>
            <inVariable localId="20" width="90" height="24">
              <position x="530" y="218"/>
              <connectionPointOut><relPosition x="90" y="12"/></connectionPointOut>
              <expression>run</expression>
            </inVariable>
            <inVariable localId="21" width="90" height="24">
              <position x="530" y="248"/>
              <connectionPointOut><relPosition x="90" y="12"/></connectionPointOut>
              <expression>celsius</expression>
            </inVariable>
            <block localId="22" typeName="PulseHeater" instanceName="stage" executionOrderId="6" width="150" height="110">
              <position x="650" y="170"/>
              <inputVariables>
                <variable formalParameter="percent">
                  <connectionPointIn><relPosition x="0" y="30"/><connection refLocalId="19" formalParameter="XOUT"><position x="650" y="200"/><position x="500" y="200"/></connection></connectionPointIn>
                </variable>
                <variable formalParameter="enable">
                  <connectionPointIn><relPosition x="0" y="60"/><connection refLocalId="20"><position x="650" y="230"/><position x="620" y="230"/></connection></connectionPointIn>
                </variable>
                <variable formalParameter="celsius">
                  <connectionPointIn><relPosition x="0" y="90"/><connection refLocalId="21"><position x="650" y="260"/><position x="620" y="260"/></connection></connectionPointIn>
                </variable>
              </inputVariables>
              <inOutVariables/>
              <outputVariables>
                <variable formalParameter="on"><connectionPointOut><relPosition x="150" y="30"/></connectionPointOut></variable>
                <variable formalParameter="tripped"><connectionPointOut><relPosition x="150" y="60"/></connectionPointOut></variable>
              </outputVariables>
            </block>
            <outVariable localId="23" executionOrderId="7" width="90" height="24">
              <position x="840" y="188"/>
              <connectionPointIn><relPosition x="0" y="12"/><connection refLocalId="22" formalParameter="on"><position x="840" y="200"/><position x="800" y="200"/></connection></connectionPointIn>
              <expression>heater</expression>
            </outVariable>
            <outVariable localId="24" executionOrderId="8" width="90" height="24">
              <position x="840" y="218"/>
              <connectionPointIn><relPosition x="0" y="12"/><connection refLocalId="22" formalParameter="tripped"><position x="840" y="230"/><position x="800" y="230"/></connection></connectionPointIn>
              <expression>alarm</expression>
            </outVariable>
          </FBD>
        </body>
      </pou>
    </pous>
  </types>
  <instances>
    <configurations>
      <configuration name="Config">
        <resource name="Cpu">
          <task name="Cyclic" priority="0" interval="T#500ms">
            <pouInstance name="main" typeName="Oven"/>
          </task>
        </resource>
      </configuration>
    </configurations>
  </instances>
</project>
