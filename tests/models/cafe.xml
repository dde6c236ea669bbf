<?xml version="1.0" encoding="utf-8"?>
<!DOCTYPE nta PUBLIC '-//Uppaal Team//DTD Flat System 1.1//EN' 'flat-1_2.dtd'>
<nta>
  <declaration>// A café: the guest waits at most LIMIT for a drink.
const int LIMIT = 4;
chan order;
double takings = 0.5;
hybrid clock heat;
void earn(double price) { takings += price * 1.2; }</declaration>
  <template>
    <name x="5" y="5">Guest</name>
    <declaration>clock x; int[0,2] drinks;</declaration>
    <location id="id0" x="0" y="0"><name>thirsty</name><label kind="exponentialrate">1:2</label></location>
    <location id="id1"><name>waiting</name><label kind="invariant">x &lt;= LIMIT &amp;&amp; heat' == 3</label></location>
    <location id="id2"><name>tea</name><urgent/></location>
    <location id="id3"><name>café</name></location>
    <branchpoint id="id4"/>
    <init ref="id0"/>
    <transition><source ref="id0"/><target ref="id1"/>
      <label kind="synchronisation">order!</label><label kind="assignment">x := 0, earn(2.5)</label>
      <label kind="comments">not &lt;code&gt;</label><nail x="1" y="2"/></transition>
    <transition><source ref="id1"/><target ref="id4"/><label kind="guard"><![CDATA[x > 1 && drinks < 2]]></label></transition>
    <transition><source ref="id4"/><target ref="id2"/><label kind="assignment">drinks++</label><label kind="probability">0</label></transition>
    <transition><source ref="id4"/><target ref="id3"/><label kind="probability">9</label></transition>
    <transition><source ref="id2"/><target ref="id0"/></transition>
  </template>
  <template>
    <name>Waiter</name>
    <location id="id5"/>
    <init ref="id5"/>
    <transition><source ref="id5"/><target ref="id5"/><label kind="synchronisation">order?</label></transition>
  </template>
  <template>
    <name>Unused</name>
    <declaration>this is not even syntax</declaration>
  </template>
  <system>system Guest, Waiter;
progress { Guest.drinks; }
gantt { G: Guest.tea -> 1; }</system>
  <queries>
    <query><formula>E&lt;&gt; Guest.café</formula><result outcome="failure"/></query>
    <query><formula></formula><comment>a heading</comment></query>
    <query><formula>Pr[&lt;=10](&lt;&gt; Guest.tea)</formula></query>
    <query><formula>sup{Guest.waiting}: Guest.x, Guest.drinks</formula></query>
  </queries>
</nta>
